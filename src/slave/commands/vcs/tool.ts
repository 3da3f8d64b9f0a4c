import { InfrastructureError } from '../../infrastructure-error.js';
import type { RunOptions, StepContext } from '../../plugin.js';
import { isFaultOfCode, isMachineTrouble, type System } from './blame.js';

/** What a program gets on every run, such as the way to a login. */
export interface Setup {
  args?: string[];
  env?: Record<string, string>;
}

export interface Outcome {
  /** Absent if it could not start, timed out or was killed. */
  status: number | undefined;
  /** The first line of the standard output. */
  answer: string;
  /** The last lines of the standard error, or why there is no status. */
  said: string;
}

type Options = Pick<RunOptions, 'cwd' | 'input' | 'timeout' | 'script' | 'onLine'>;

const KEPT_LINES = 40;
const CAUSE_LINES = 4;
const CHATTER =
  /^(\s*$|@+$|hint:|Please make sure you have the correct|and the repository exists|Errors logged|Use `git)/;

/** Subversion refuses a file name that the locale cannot spell, and the one that a slave is given may not be installed. */
const UTF8_LOCALE = process.platform !== 'win32' && {
  LC_ALL: process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8',
};

export const logAll: RunOptions['onLine'] = (text, stream) => ({ level: stream === 'stdout' ? 'info' : 'error', text });

/** Lines stay whole, as half a secret would not be masked. */
export const causeOf = ({ said }: Outcome): string =>
  [...new Set(said.split('\n'))].slice(-CAUSE_LINES).join(' ').trim();

/** A version control program, run in one directory. */
export class Tool {
  constructor(
    private readonly context: StepContext,
    private readonly system: System,
    private readonly setup: Setup & { cwd?: string; program?: string },
  ) {}

  with({ args = [], env }: Setup): Tool {
    const { setup } = this;
    const more = { args: [...(setup.args ?? []), ...args], env: { ...setup.env, ...env } };
    return new Tool(this.context, this.system, { ...setup, ...more });
  }

  /** Logs only what `onLine` returns, and records no error. */
  async attempt(args: string[], { onLine, ...options }: Options = {}): Promise<Outcome> {
    const { program = this.system, cwd, env, args: first = [] } = this.setup;
    let answer: string | undefined;
    let said: string[] = [];
    const status = await this.context.run(program, [...first, ...args], {
      cwd,
      ...options,
      // Its messages are read, so they must not be translated.
      env: { LANGUAGE: 'C', ...(this.system === 'svn' && UTF8_LOCALE), ...env },
      allowFailure: true,
      onNoStatus: (why) => said.push(why),
      onLine(text, stream) {
        if (stream === 'stdout') answer ??= text;
        else if (!CHATTER.test(text)) said = [...said.slice(-KEPT_LINES), text];
        return onLine?.(text, stream);
      },
    });
    return { status, answer: answer ?? '', said: said.join('\n') };
  }

  /** Logs the output, and throws if the program fails. */
  async run(...args: string[]): Promise<void> {
    const outcome = await this.attempt(args, { onLine: logAll });
    if (outcome.status !== 0) throw this.failure(args, outcome);
  }

  /** Logs nothing, throws if the program fails, and gives the first line of the output. */
  async read(args: string[], options?: Options): Promise<string> {
    const outcome = await this.attempt(args, options);
    if (outcome.status !== 0) throw this.failure(args, outcome);
    return outcome.answer;
  }

  /** The same with the lines that `wanted` accepts. */
  async list(args: string[], wanted: (line: string) => boolean = () => true): Promise<string[]> {
    const lines: string[] = [];
    await this.read(args, { onLine: (text, stream) => void (stream === 'stdout' && wanted(text) && lines.push(text)) });
    return lines;
  }

  /** For a question about the clone. Gives `undefined` if the program fails, unless the machine is the cause. */
  async ask(...args: string[]): Promise<string | undefined> {
    const outcome = await this.attempt(args);
    if (outcome.status === 0) return outcome.answer;
    if (outcome.status === undefined || isMachineTrouble(outcome.said)) throw this.failure(args, outcome);
    return undefined;
  }

  /** An `InfrastructureError`, unless the commit or the recipe is plainly at fault. */
  failure([subcommand]: string[], outcome: Outcome): Error {
    const { status, said } = outcome;
    const cause = causeOf(outcome);
    const message = `${this.system} ${subcommand} failed${status ? ` with status ${status}` : ''}${cause && `: ${cause}`}`;
    return status && isFaultOfCode(this.system, said) ? new Error(message) : new InfrastructureError(message);
  }

  /** For Bitten's own commands, where a failure of the code is an exit status like that of any other program. */
  judgeExit(args: string[], outcome: Outcome): void {
    if (outcome.status === 0) return;
    const failure = this.failure(args, outcome);
    if (failure instanceof InfrastructureError) throw failure;
    this.context.error(`${this.system} exited with status ${outcome.status}`, 'exit');
  }
}
