import type { Rule, TargetPlatform } from '../../api/platform.js';
import type { Slave } from '../../api/slave.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { compilePythonRegex } from '../../formats/python-regex.js';
import type { Cache } from '../../store/cache.js';
import { Memo } from '../memo.js';
import { answerWithin, type Question } from './rule-test.js';
import { RuleThread, type SlowAnswer } from './rule-thread.js';

export interface Match {
  platform: TargetPlatform;
  /** Each rule that the slave fails, in words. It matches if there is none. */
  failures: string[];
}

type Answer = SlowAnswer | 'invalid';

const REMEMBERED_BYTES = 16 * 1024 * 1024;
/** All the rules of a namespace usually take a hundredth of this many milliseconds. */
const QUICK = 5;

function compile(pattern: string): RegExp | InputError {
  try {
    return compilePythonRegex(pattern);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

/** What is wrong with each rule whose pattern is invalid, by its index. */
export function invalidRules(rules: readonly Rule[] = []): [index: number, problem: string][] {
  return rules.flatMap(({ property, pattern }, index): [number, string][] => {
    const compiled = compile(pattern);
    return compiled instanceof InputError
      ? [[index, `the pattern of the rule for ${property} is invalid: ${compiled.message}`]]
      : [];
  });
}

/** Matches slaves against platform rules, in bounded time. What is not answered at once goes to another thread. */
export class Matcher {
  private readonly known = new Memo<Answer>(REMEMBERED_BYTES);
  private readonly thread: RuleThread;

  constructor(private readonly ruleTime: number) {
    this.thread = new RuleThread(ruleTime);
  }

  /** The platforms are of one namespace. */
  async match(platforms: readonly TargetPlatform[], properties: ReadonlyMap<string, string>): Promise<Match[]> {
    const namespace = platforms[0]?.metadata.namespace ?? '';
    const answers = new Map<string, Answer>();
    const open = new Map<string, Question>();
    for (const { property, pattern } of platforms.flatMap((platform) => platform.spec.rules ?? [])) {
      const value = properties.get(property);
      const key = keyOf(pattern, value);
      if (!value || answers.has(key) || open.has(key)) continue;
      const found = this.known.get(namespace, key) ?? compile(pattern);
      if (found instanceof RegExp) open.set(key, [found, value]);
      else answers.set(key, found instanceof InputError ? 'invalid' : found);
    }
    for (let first = true; open.size > 0; first = false) {
      const questions = [...open.values()];
      const found = first
        ? answerWithin(Math.min(QUICK, this.ruleTime), questions)
        : await this.thread.ask(namespace, questions);
      for (const [index, key] of [...open.keys()].entries()) {
        // Another request may have asked the same meanwhile.
        const answer = found[index] ?? this.known.get(namespace, key);
        if (answer === undefined) continue;
        this.known.set(namespace, key, answer, key.length + 100);
        answers.set(key, answer);
        open.delete(key);
      }
    }
    return platforms.map((platform) => ({
      platform,
      failures: (platform.spec.rules ?? []).flatMap(
        (rule) => this.failureOf(rule, properties.get(rule.property), answers) ?? [],
      ),
    }));
  }

  private failureOf(
    { property, pattern }: Rule,
    value: string | undefined,
    answers: Map<string, Answer>,
  ): string | undefined {
    if (!value) return `${property} must match ${pattern}, but is ${value === undefined ? 'missing' : 'empty'}`;
    const answer = answers.get(keyOf(pattern, value));
    if (answer === true) return undefined;
    if (answer === 'invalid') return `the pattern ${pattern} for ${property} is invalid`;
    if (answer === 'too slow') return `matching ${property} against ${pattern} took longer than ${this.ruleTime} ms`;
    return `${property} must match ${pattern}, but is "${clip(value, 100)}"`;
  }
}

const keyOf = (pattern: string, value = ''): string => `${pattern.length}:${pattern}${value}`;

/** How a registered slave fares against each platform of its namespace. */
export function matchesOf({ cache, matcher }: { cache: Cache; matcher: Matcher }, slave: Slave): Promise<Match[]> {
  const platforms = cache
    .all('TargetPlatform', slave.metadata.namespace)
    .sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1));
  return matcher.match(platforms, new Map(Object.entries(slave.status?.properties ?? {})));
}
