/** Packs one revision of a clone for a slave: its history, the tags in that, and nothing else. */
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { lines, type Clone } from './driver.js';
import { pipeGit, runGit } from './git-remote.js';
import type { Programs } from './programs.js';
import type { PackRequest } from './repository.js';

/** Git would otherwise map the whole clone into memory, and read large files whole. */
const SMALL_MEMORY = [
  'core.packedGitLimit=64m',
  'core.packedGitWindowSize=16m',
  'core.deltaBaseCacheLimit=16m',
  'core.bigFileThreshold=16m',
  'pack.deltaCacheSize=16m',
  'pack.windowMemory=32m',
  'pack.threads=1',
].flatMap((setting) => ['-c', setting]);
const MAX_READ_AHEAD = 5000;

type Ask = (args: string[], input?: string[]) => Promise<string[]>;

interface Reach {
  commits: Set<string>;
  /** Those whose parents are left out. */
  edge: string[];
}

/** The commits that are fewer than `depth` parents away. */
async function within(git: Ask, revision: string, depth: number): Promise<Reach> {
  const parents = new Map<string, string[]>();
  const commits = new Set([revision]);
  let level = [revision];
  for (let left = depth - 1; left > 0 && level.length > 0; left--) {
    for (let unread; (unread = level.filter((id) => !parents.has(id))).length > 0;) {
      const most = `--max-count=${unread.length + Math.min(left, MAX_READ_AHEAD)}`;
      for (const line of await git(['rev-list', '--parents', most, '--stdin'], unread)) {
        const [id = '', ...rest] = line.split(' ');
        parents.set(id, rest);
      }
    }
    level = [...new Set(level.flatMap((id) => parents.get(id) ?? []))].filter((id) => !commits.has(id));
    for (const id of level) commits.add(id);
  }
  return { commits, edge: level };
}

/** Each tag's own id, which for an annotated one is not its commit's. */
async function tagsAmong(git: Ask, commits: ReadonlySet<string>): Promise<[ref: string, id: string][]> {
  const listed = (await git(['show-ref', '--tags', '--dereference'])).map((line) => line.split(' '));
  const ids = new Map(listed.map(([id = '', ref = '']) => [ref, id]));
  return [...ids].filter(([ref, id]) => !ref.endsWith('^{}') && commits.has(ids.get(`${ref}^{}`) ?? id));
}

/** `revision` and `have` are commits of the clone. */
export async function sendPack(programs: Programs, clone: Clone, request: PackRequest): Promise<void> {
  const { revision, depth, have, alsoHave = [], shallow, receiver } = request;
  const git: Ask = async (args, input) => lines(await runGit(programs, clone.dir, args, input));
  const { commits, edge } =
    depth > 0
      ? await within(git, revision, depth)
      : { commits: new Set(await git(['rev-list', revision, '--'])), edge: [] };
  // The source may be a shallow clone itself.
  const lacking = await readFile(path.join(clone.dir, 'shallow')).then(lines, () => []);
  const ends = new Set([...edge, ...lacking.filter((id) => commits.has(id))]);
  const tags = clone.tags.length > 0 ? await tagsAmong(git, commits) : [];
  const branches = clone.branches.filter(({ head }) => commits.has(head));
  const header = {
    refs: Object.fromEntries([...tags, ...branches.map(({ name, head }) => [`refs/heads/${name}`, head] as const)]),
    shallow: [...ends],
    unshallow: shallow.filter((id) => commits.has(id) && !ends.has(id)),
  };
  const looked =
    alsoHave.length > 0 ? await git(['cat-file', '--batch-check=%(objecttype) %(objectname)'], alsoHave) : [];
  const common = [...(have ? [have] : []), ...looked.flatMap((line) => /^commit (\w+)$/.exec(line)?.[1] ?? [])];
  const input = [
    ...edge.map((id) => `--shallow ${id}`),
    revision,
    ...tags.map(([, id]) => id),
    ...common.map((id) => (shallow.length > 0 ? `^${id}^{tree}` : `^${id}`)),
  ];
  let begun = false;
  const args = [...SMALL_MEMORY, 'pack-objects', '--revs', '--stdout', '--quiet', '--delta-base-offset'];
  await pipeGit(programs, clone.dir, args, input, {
    signal: receiver.signal,
    write(bytes) {
      if (!begun) receiver.begin(header);
      begun = true;
      return receiver.write(bytes);
    },
  });
}
