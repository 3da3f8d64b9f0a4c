import type { Commit } from '../api/build.js';
import {
  lines,
  MAX_FILE_BYTES,
  missingBound,
  namedRevision,
  selectBranches,
  type Clone,
  type Driver,
  type Snapshot,
} from './driver.js';
import { commitsIn, filesIn, LOG_OPTIONS } from './git-log.js';
import { sendPack } from './git-pack.js';
import { GitProposals } from './git-proposals.js';
import { GitRemote, runGit } from './git-remote.js';
import { ProgramFailure, type Programs } from './programs.js';
import type { Remote } from './remote.js';
import type { HistoryQuery, PackRequest, Proposals } from './repository.js';

const tipsOf = ({ branches, tags }: Snapshot): string[] => [...branches, ...tags].map(({ head }) => head);

/**
 * Only hexadecimal ids reach git as revisions. Git ends a walk with `^REVISION` by commit dates, and so lists too much
 * when those are out of order; no answer here rests on what such a walk leaves out.
 */
export class Git implements Driver {
  readonly #remote: GitRemote;
  readonly branches = selectBranches;

  constructor(
    remote: Remote,
    private readonly programs: Programs,
  ) {
    this.#remote = new GitRemote(remote, programs);
  }

  update(dir: string, known: Snapshot | undefined): Promise<Snapshot> {
    return this.#remote.update(dir, known);
  }

  async resolve(clone: Clone, revision: string): Promise<Commit | undefined> {
    const id = await this.#find(clone, revision);
    if (!id) return undefined;
    const position = Number((await this.#git(clone, ['rev-list', '--first-parent', '--count', id, '--']))[0]);
    return (await this.#describe(clone, [id], () => position))[0];
  }

  async history(clone: Clone, { head, path, after, min, max, limit }: HistoryQuery): Promise<Commit[]> {
    const [newest, oldest, ceiling, seen] = await Promise.all([
      this.#find(clone, head),
      min && this.#find(clone, min),
      max && this.#find(clone, max),
      // After a force-push it still tells which revisions are new, for as long as the clone keeps it.
      after && this.#findObject(clone, after),
    ]);
    if (min && !oldest) throw missingBound('minRevision', min);
    if (max && !ceiling) throw missingBound('maxRevision', max);
    if (!newest) return [];
    const chain = await this.#git(clone, ['rev-list', '--first-parent', newest, '--']);
    const top = ceiling ? await this.#firstReached(clone, chain, ceiling) : 0;
    const end = Math.min(
      seen ? await this.#firstReached(clone, chain, seen) : chain.length,
      oldest ? (await this.#firstReached(clone, chain, oldest)) + Number(chain.includes(oldest)) : chain.length,
    );
    if (top >= end) return [];
    // This walk is safe from dates, as it cannot get past a revision of the chain itself.
    const range = [chain[top] as string, ...chain.slice(end, end + 1).map((id) => `^${id}`)];
    const ids = (path ? await this.#changing(clone, range, path, limit) : chain.slice(top, end)).slice(0, limit);
    const positions = new Map(ids.map((id) => [id, 0]));
    chain.forEach((id, index) => positions.has(id) && positions.set(id, chain.length - index));
    return this.#describe(clone, ids, (id) => positions.get(id) ?? 0);
  }

  async filesOf({ dir }: Clone, commits: Commit[]): Promise<Map<string, string[]>> {
    const args = ['diff-tree', '--stdin', '-r', '-z', '--raw', '--root', '--always', '--diff-merges=first-parent'];
    const ids = commits.map(({ revision }) => revision);
    return filesIn(await runGit(this.programs, dir, args, ids));
  }

  proposals(clone: Clone): Proposals {
    return new GitProposals(clone, this.#remote, this.programs);
  }

  /** The commit need not be on a branch, as a merged pull request is not. */
  async readFile(clone: Clone, revision: string, path: string): Promise<Buffer | undefined> {
    const id = await this.#findObject(clone, revision);
    if (!id) return undefined;
    const args = ['cat-file', '--batch', '--follow-symlinks'];
    const output = await runGit(this.programs, clone.dir, args, [`${id}:${path}`], MAX_FILE_BYTES);
    const start = output.indexOf('\n') + 1;
    if (/^[0-9a-f]+ blob \d+\n$/.test(output.toString('latin1', 0, start))) return output.subarray(start, -1);
    // cat-file says "missing" also of a file that the clone has lost.
    const [entry] = await this.#git(clone, ['ls-tree', id, '--', path]);
    if (entry?.startsWith('100')) throw new ProgramFailure(`The clone has lost ${path}.`, null);
    return undefined;
  }

  /** A build that is running when its branch is rewritten still gets its revision, while the clone keeps it. */
  async pack(clone: Clone, request: PackRequest): Promise<boolean> {
    const revision = await this.#findObject(clone, request.revision);
    if (!revision) return false;
    const have = request.have && (await this.#findObject(clone, request.have));
    await sendPack(this.programs, clone, { ...request, revision, have });
    return true;
  }

  /** The place in a chain of first parents from which on all are `id` or its ancestors; its length if none is. */
  async #firstReached(clone: Clone, chain: string[], id: string): Promise<number> {
    if (chain.includes(id)) return chain.indexOf(id);
    const reached = new Set(await this.#git(clone, ['rev-list', id, '--']));
    const place = chain.findIndex((each) => reached.has(each));
    return place < 0 ? chain.length : place;
  }

  /** The revisions of the range that change `path` and leave something there. */
  async #changing(clone: Clone, range: string[], path: string, limit: number | undefined): Promise<string[]> {
    // A path cannot be removed twice in a row, so at most every second revision lacks it.
    const most = limit && limit < 2 ** 30 ? [`--max-count=${2 * limit}`] : [];
    const ids = await this.#git(clone, ['rev-list', '--first-parent', ...most, ...range, '--', path]);
    if (ids.length === 0) return ids;
    const found = await this.#git(
      clone,
      ['cat-file', '--batch-check'],
      ids.map((id) => `${id}:${path}`),
    );
    const lacking = ids.filter((_, index) => found[index]?.endsWith(' missing'));
    // A submodule is "missing" too, as its commit is in another repository.
    const gone = new Set<string>();
    for (const id of lacking) if ((await this.#git(clone, ['ls-tree', id, '--', path])).length === 0) gone.add(id);
    return ids.filter((id) => !gone.has(id));
  }

  /** The id of a commit that a branch or tag reaches. */
  async #find(clone: Clone, revision: string): Promise<string | undefined> {
    const id = await this.#findObject(clone, revision);
    const tips = tipsOf(clone);
    if (!id || tips.includes(id)) return id;
    const beyond = await this.#git(
      clone,
      ['rev-list', '--max-count=1', '--stdin'],
      [id, ...tips.map((tip) => `^${tip}`)],
    );
    if (beyond.length === 0) return id;
    return (await runGit(this.programs, clone.dir, ['rev-list', '--stdin'], tips)).includes(id) ? id : undefined;
  }

  async #findObject(clone: Clone, revision: string): Promise<string | undefined> {
    const name = namedRevision(clone, revision) ?? revision.toLowerCase();
    if (clone.branches.some(({ head }) => head === name)) return name;
    if (!/^[0-9a-f]{4,64}$/.test(name) || tipsOf(clone).length === 0) return undefined;
    const [line = ''] = await this.#git(clone, ['cat-file', '--batch-check'], [`${name}^{commit}`]);
    const id = /^([0-9a-f]+) commit /.exec(line)?.[1];
    // Walking the history fails if the clone has lost commits, which must not pass for a revision that has vanished.
    if (!id) await this.#git(clone, ['rev-list', '--count', '--stdin'], tipsOf(clone));
    return id;
  }

  async #describe(clone: Clone, ids: string[], positionOf: (id: string) => number): Promise<Commit[]> {
    if (ids.length === 0) return [];
    const args = ['log', '--no-walk=unsorted', '--stdin', ...LOG_OPTIONS];
    return commitsIn(await runGit(this.programs, clone.dir, args, ids), positionOf);
  }

  async #git({ dir }: Clone, args: string[], input?: string[]): Promise<string[]> {
    return lines(await runGit(this.programs, dir, args, input));
  }
}
