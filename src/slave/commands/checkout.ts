/** What the commands that check out sources share. */
import { existsSync, mkdirSync } from 'node:fs';
import type { Attributes, StepContext } from '../plugin.js';

export interface CheckoutSource {
  url: string;
  /** Empty for the newest. */
  revision: string;
  /** Absolute, and it exists. */
  dir: string;
}

/** Without `url`, and then without `revision`, the source is the one being built. */
export function sourceOf(attributes: Attributes, context: StepContext): CheckoutSource {
  const own = context.variables.get('repository_url');
  const url = attributes.url || own;
  if (!url) throw new Error('no repository is given, and the build has none');
  const revision = attributes.revision ?? (url === own ? context.variables.get('revision') : '') ?? '';
  if (/^-|[\0-\x1f]/.test(url)) throw new Error("a repository's URL cannot start with a dash or hold a line break");
  if (/^[-+]|[\0-\x1f]/.test(revision)) throw new Error(`"${revision}" is not a revision`);
  const dir = context.resolve(attributes.dir ?? '');
  mkdirSync(dir, { recursive: true });
  return { url: existsSync(context.resolve(url)) ? context.resolve(url) : url, revision, dir };
}

/** A version control program, run in one directory. */
export class Tool {
  constructor(
    private readonly context: StepContext,
    private readonly program: string,
    private readonly options: { cwd: string; env?: Record<string, string> },
  ) {}

  /** Logs the output, and throws if the program fails. */
  async run(...args: string[]): Promise<void> {
    const status = await this.context.run(this.program, args, { ...this.options, allowFailure: true });
    if (status !== 0) throw new Error(`${this.program} ${args[0]} failed${status ? ` with status ${status}` : ''}`);
  }

  /** Logs nothing, and gives the first line of the output, or `undefined` if the program fails. */
  async ask(...args: string[]): Promise<string | undefined> {
    let answer: string | undefined;
    const status = await this.context.run(this.program, args, {
      ...this.options,
      allowFailure: true,
      onLine: (text, stream) => void (stream === 'stdout' && (answer ??= text)),
    });
    if (status === undefined) throw new Error(`${this.program} ${args[0]} failed`);
    return status === 0 ? (answer ?? '') : undefined;
  }
}
