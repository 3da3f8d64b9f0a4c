import { createContext, Script } from 'node:vm';
import { codeOf } from '../../formats/errors.js';

export type Question = [pattern: RegExp, value: string];

// A script's timeout is the one thing that can interrupt a regular expression.
const script = new Script('work()');
const context = createContext({ work: (): void => undefined });

/** The answers to as many questions, from the first on, as fit in the time. */
export function answerWithin(time: number, questions: readonly Question[]): boolean[] {
  const answers: boolean[] = [];
  context.work = (): void => {
    for (const [pattern, value] of questions) {
      pattern.lastIndex = 0;
      answers.push(pattern.test(value));
    }
  };
  try {
    script.runInContext(context, { timeout: time });
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  }
  return answers;
}
