import type { Commit } from '../api/build.js';
import { globMatcher } from '../formats/glob.js';
import { ProgramFailure } from './programs.js';
import { SourceError, type Branch, type HistoryQuery, type PackRequest, type Proposals } from './repository.js';

/** What a repository held at a refresh. While it stays the same, so does the answer to every question. */
export interface Snapshot {
  branches: Branch[];
  /** The name of the default branch. */
  main?: string;
  /** Other names for revisions. */
  tags: Branch[];
}

export interface Clone extends Snapshot {
  dir: string;
}

/** One version control system. A `ProgramFailure` from any method means that the clone may be damaged. */
export interface Driver {
  /** Brings the clone in `dir` up to date. Without `known`, `dir` is empty. */
  update(dir: string, known: Snapshot | undefined): Promise<Snapshot>;
  branches(clone: Clone, globs: readonly string[]): Promise<Branch[]> | Branch[];
  resolve(clone: Clone, revision: string): Promise<Commit | undefined>;
  /** Takes no notice of `paths` and `unskipped`. */
  history(clone: Clone, query: HistoryQuery): Promise<Commit[]>;
  readFile(clone: Clone, revision: string, path: string, branch?: string): Promise<Buffer | undefined>;
  /** The files that each revision changed, from the root of the branch. One that may have changed any is left out. */
  filesOf(clone: Clone, commits: Commit[], branch?: string): Promise<Map<string, string[]>>;
  proposals?(clone: Clone): Proposals;
  pack?(clone: Clone, request: PackRequest): Promise<boolean>;
}

export const MAX_FILE_BYTES = 16 * 2 ** 20;
export const READ_MS = 5 * 60_000;

export function selectBranches({ branches, main }: Omit<Snapshot, 'tags'>, globs: readonly string[]): Branch[] {
  const first = branches.filter(({ name }) => name === main);
  if (globs.length === 0) return first;
  const matching = new Set(globs.map(globMatcher).flatMap((matches) => branches.filter(({ name }) => matches(name))));
  return [...new Set([...first.filter((branch) => matching.has(branch)), ...matching])];
}

/** The revision that a tag or branch names. Looking it up here keeps users' text away from the programs. */
export function namedRevision({ branches, tags, main }: Snapshot, text: string): string | undefined {
  const among = (list: Branch[], prefix: string): string | undefined =>
    list.find(({ name }) => name === text || prefix + name === text)?.head;
  if (text === 'HEAD') return branches.find(({ name }) => name === main)?.head;
  return among(tags, 'refs/tags/') ?? among(branches, 'refs/heads/');
}

export function missingBound(field: 'minRevision' | 'maxRevision', revision: string): SourceError {
  return new SourceError(
    'SourceInvalid',
    `The repository has no revision ${JSON.stringify(revision)}, which ${field} names.`,
  );
}

/** Cuts the text fields, as a Build holds a score of commits. */
export function commitOf(fields: Omit<Commit, 'time'> & { seconds: number }): Commit {
  const { revision, author, email, message, seconds, position } = fields;
  const cut = (text: string, length: number): string => Buffer.from(text.trim().slice(0, length)).toString();
  return {
    revision,
    author: cut(author, 100),
    ...(email && { email: cut(email, 254) }),
    message: cut(message.trim().split(/[\r\n]/, 1)[0] ?? '', 200),
    // A commit may claim any time, but a date-time has a year of four digits.
    time: new Date(Math.min(Math.max(seconds || 0, 0), 253402300799) * 1000).toISOString(),
    position,
    ...(/\[(skip ci|ci skip)\]/i.test(message) && { skipCi: true }),
  };
}

export function lines(output: Buffer): string[] {
  return output.toString().split('\n').filter(Boolean);
}

/** Any failure, in words for a condition. */
export function asSourceError(error: unknown): SourceError {
  if (error instanceof SourceError) return error;
  const text = error instanceof Error ? error.message : String(error);
  const said = text
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^(fatal|error|abort|svn): (E\d+: )?/, '').trim())
    .filter((line) => !/^(@*$|hint:|Please make sure you have the correct|and the repository exists)/.test(line));
  const message = [...new Set(said)].slice(-4).join(' ').slice(0, 600);
  const needsLogin =
    error instanceof ProgramFailure && /prompts disabled|authorization required|No more credentials/.test(text);
  return new SourceError(
    'SourceUnreachable',
    needsLogin ? 'Authentication failed: the server wants a login. Check source.secretRef.' : message,
  );
}
