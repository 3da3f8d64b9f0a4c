/**
 * Merges pull requests and applies patches in a bare clone. With no work tree, no hooks and none of the user's settings,
 * git runs nothing that a repository names: merge drivers and filters are defined only in settings.
 */
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import type { Commit } from '../api/build.js';
import { asSourceError, lines, READ_MS, type Clone } from './driver.js';
import { commitsIn, LOG_OPTIONS } from './git-log.js';
import { gitEnvironment, type GitRemote } from './git-remote.js';
import { ProgramFailure, type ProgramOptions, type Programs } from './programs.js';
import type { Merged, Proposals } from './repository.js';
import type { Sink } from './sink.js';

const SETTINGS = ['core.hooksPath=/dev/null', 'core.bigFileThreshold=16m', 'core.attributesFile=/dev/null'];
const NOT_ON_SERVER = /couldn't find remote ref|not our ref|unadvertised object|no such remote ref|not valid: /i;
const MAX_COMMITS = 1000;

/** Every revision that these methods take is a full id. */
export class GitProposals implements Proposals {
  constructor(
    private readonly clone: Clone,
    private readonly remote: GitRemote,
    private readonly programs: Programs,
  ) {}

  async has(revision: string): Promise<boolean> {
    // An object alone may be what a fetch that was cut short has left.
    const args = ['rev-list', '--objects', '--quiet', revision, '--not', '--all', '--'];
    return this.#git(args).then(() => true, unlessFailure(false));
  }

  async fetchHead(revision: string, ref: string): Promise<Commit | undefined> {
    // The forge's ref can be behind its API, or ahead of it.
    for (const wanted of [ref, revision]) {
      if (await this.has(revision)) break;
      await this.remote.fetchObjects(this.clone.dir, wanted).catch((error: unknown) => {
        if (!(error instanceof ProgramFailure && NOT_ON_SERVER.test(error.message))) throw asSourceError(error);
      });
    }
    if (!(await this.has(revision))) return undefined;
    const position = Number(await this.#line(['rev-list', '--first-parent', '--count', revision, '--']));
    const [commit] = commitsIn(await this.#git(['log', '-1', ...LOG_OPTIONS, revision, '--']), () => position);
    return commit?.revision === revision ? commit : undefined;
  }

  async commitsOf(head: Commit, base: string): Promise<Commit[]> {
    const args = ['log', '--first-parent', `--max-count=${MAX_COMMITS}`, ...LOG_OPTIONS, head.revision, `^${base}`];
    return commitsIn(await this.#git([...args, '--']), (_, index) => head.position - index);
  }

  async merge(base: string, head: string, message: string): Promise<Merged> {
    const related = await this.#git(['merge-base', base, head]).then(() => true, unlessFailure(false));
    if (!related) return { conflicts: [], problem: 'they have no commit in common' };
    try {
      const tree = await this.#line(['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', base, head]);
      return { revision: await this.#commit(tree.replace(/\0.*/s, ''), [...new Set([base, head])], message) };
    } catch (error) {
      if (error instanceof ProgramFailure && error.code === 129)
        throw new ProgramFailure('To merge pull requests, the master needs git 2.38 or later.', null);
      if (!(error instanceof ProgramFailure && error.code === 1 && error.output.length > 0)) throw error;
      const [, ...files] = error.output.toString().split('\0');
      return { conflicts: [...new Set(files.filter(Boolean))] };
    }
  }

  async apply(base: string, patch: AsyncIterable<Buffer> | undefined, message: string): Promise<Merged> {
    if (!patch) return { revision: await this.#commit(`${base}^{tree}`, [base], message) };
    const index = path.join(this.clone.dir, `index-${randomUUID()}`);
    const env = { GIT_INDEX_FILE: index };
    try {
      await this.#git(['read-tree', base], { env });
      const args = ['apply', '--cached', '--whitespace=nowarn'];
      const refusal = await this.#git(args, { env, input: patch }).then(
        () => undefined,
        (error: unknown) => unlessFailure(asSourceError(error).message)(error),
      );
      if (refusal !== undefined) return { conflicts: [], problem: refusal };
      return { revision: await this.#commit(await this.#line(['write-tree'], { env }), [base], message) };
    } finally {
      await rm(index, { force: true });
    }
  }

  async files(from: string, to: string, since: 'base' | 'fork point'): Promise<string[] | undefined> {
    const range = since === 'base' ? [from, to] : ['--merge-base', from, to];
    const args = ['diff-tree', '-r', '-z', '--name-only', '--no-renames', ...range];
    return this.#git(args).then((output) => output.toString().split('\0').filter(Boolean), unlessFailure(undefined));
  }

  async firstKnown(candidates: readonly string[], heads: readonly string[]): Promise<string | undefined> {
    const reached = new Set(lines(await this.#git(['rev-list', '--stdin'], { input: `${heads.join('\n')}\n` })));
    return candidates.find((id) => reached.has(id));
  }

  diff(base: string, revision: string, sink: Sink): Promise<void> {
    return this.#pipe(['diff-tree', '-r', '-p', '-M', '--no-ext-diff', '--no-textconv', base, revision], '', sink);
  }

  pack(base: string, revision: string, sink: Sink): Promise<void> {
    return this.#pipe(['pack-objects', '--revs', '--stdout', '--quiet'], `${revision}\n^${base}\n`, sink);
  }

  async unpack(pack: AsyncIterable<Buffer>): Promise<void> {
    await this.#git(['index-pack', '--stdin'], { input: pack });
  }

  /** The same parents give the same commit, so every platform builds one revision. */
  async #commit(tree: string, parents: string[], message: string): Promise<string> {
    const times = lines(await this.#git(['log', '--no-walk', '--format=%ct', ...parents, '--'])).map(Number);
    const who = { NAME: 'Bitten', EMAIL: 'bitten@localhost', DATE: `@${Math.max(0, ...times)} +0000` };
    const env = Object.fromEntries(
      ['AUTHOR', 'COMMITTER'].flatMap((role) =>
        Object.entries(who).map(([field, value]) => [`GIT_${role}_${field}`, value]),
      ),
    ) as NodeJS.ProcessEnv;
    return this.#line(['commit-tree', ...parents.flatMap((id) => ['-p', id]), tree], { env, input: `${message}\n` });
  }

  async #line(args: string[], options?: Partial<ProgramOptions>): Promise<string> {
    return (await this.#git(args, options)).toString().trim();
  }

  #git(args: string[], { env, input }: Partial<ProgramOptions> = {}): Promise<Buffer> {
    const options = { cwd: this.clone.dir, env: { ...gitEnvironment(false), ...env }, input, timeoutMs: READ_MS };
    return this.programs.runLocal(this.#command(args), options);
  }

  #pipe(args: string[], input: string, sink: Sink): Promise<void> {
    const options = { cwd: this.clone.dir, env: gitEnvironment(false), input, timeoutMs: READ_MS, sink };
    return this.programs.pipe(this.#command(args), options);
  }

  #command(args: string[]): string[] {
    return ['git', `--git-dir=${this.clone.dir}`, ...SETTINGS.flatMap((setting) => ['-c', setting]), ...args];
  }
}

/** For `catch`: git's own "no" gives `answer`, while a program that hung or could not start stays an error. */
const unlessFailure =
  <T>(answer: T) =>
  (error: unknown): T => {
    if (error instanceof ProgramFailure && error.code !== null) return answer;
    throw error;
  };
