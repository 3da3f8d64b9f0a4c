import type { Commit } from '../api/build.js';
import { globMatcher } from '../formats/glob.js';
import { childOf, textOf, type StreamedElement } from '../formats/xml-stream.js';
import { commitOf, MAX_FILE_BYTES, missingBound, type Clone, type Driver, type Snapshot } from './driver.js';
import { decodeEscapes, innerPath } from './location.js';
import type { Remote } from './remote.js';
import { SourceError, type Branch, type HistoryQuery } from './repository.js';
import { SvnClient, type SvnPlace } from './svn-client.js';

interface SvnSnapshot extends Snapshot {
  /** The number and date of the newest change. The date tells a replaced repository from the old one. */
  stamp?: string;
  /** Where the URL is in its repository, as the log spells paths. */
  directory?: string;
}

const join = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join('/');
const headOf = ({ branches }: Snapshot): number => Number(branches[0]?.head ?? 0);
const revisionOf = (entry: StreamedElement | undefined): number => Number(entry?.attributes.revision ?? 0);

/** Subversion has no clone: each new question goes to the server, about a revision that the last refresh saw. */
export class Subversion implements Driver {
  readonly #svn: SvnClient;

  constructor(remote: Remote) {
    this.#svn = new SvnClient(remote);
  }

  async update(_dir: string, known: SvnSnapshot | undefined): Promise<SvnSnapshot> {
    const log = await this.#svn.entries(['log', '--quiet', '--limit=1', '-rHEAD:0'], { path: '', revision: 'HEAD' });
    if (!log) throw new SourceError('SourceInvalid', 'The repository has no directory at this URL.');
    const revision = revisionOf(log[0]);
    if (revision === 0) return { branches: [], tags: [] };
    const stamp = `${revision} ${textOf(log[0], 'date')}`;
    if (stamp === known?.stamp) return known;
    const [info] = (await this.#svn.entries(['info'], { path: '', revision })) ?? [];
    const directory = innerPath(decodeEscapes(textOf(info, 'relative-url').slice(1)));
    return { branches: [{ name: '', head: String(revision) }], main: '', tags: [], stamp, directory };
  }

  async branches(clone: Clone, globs: readonly string[]): Promise<Branch[]> {
    if (globs.length === 0 || clone.branches.length === 0) return clone.branches;
    const listings = new Map<string, Branch[]>();
    const found = new Map<string, Branch>();
    for (const glob of globs) {
      let level = clone.branches;
      for (const matches of innerPath(glob).split('/').filter(Boolean).map(globMatcher)) {
        const below: Branch[] = [];
        for (const { name } of level) {
          const listing = listings.get(name) ?? (await this.#directories({ path: name, revision: headOf(clone) }));
          listings.set(name, listing);
          below.push(
            ...listing.filter((each) => matches(each.name)).map((each) => ({ ...each, name: join(name, each.name) })),
          );
        }
        level = below;
      }
      for (const branch of level) found.set(branch.name, branch);
    }
    return [...found.values()];
  }

  /** A revision that changed nothing under the URL stands for the last one that did, which has the same files. */
  async resolve(clone: Clone, text: string): Promise<Commit | undefined> {
    const place = placeOf(clone, text);
    const [entry] = (place && (await this.#svn.entries(['log', '--limit=1', `-r${place.revision}:0`], place))) ?? [];
    return entry && revisionOf(entry) > 0 ? commitFrom(entry) : undefined;
  }

  async history(clone: Clone & SvnSnapshot, query: HistoryQuery): Promise<Commit[]> {
    const { head, branch, after, min, max, limit = Infinity } = query;
    const path = join(innerPath(branch), query.path);
    const seen = numberOf(after) ?? 0;
    const bottom = Math.max(
      seen > headOf(clone) ? 1 : seen + 1,
      min ? await this.#bound(clone, 'minRevision', min) : 1,
    );
    let top = Math.min(await this.#number(clone, head), max ? await this.#bound(clone, 'maxRevision', max) : Infinity);
    const commits: Commit[] = [];
    while (top >= bottom && commits.length < limit) {
      const page = Math.min(limit - commits.length, 500);
      // Before a copy or move the files were at another URL, where a slave would not look.
      const args = ['log', '--verbose', '--stop-on-copy', `--limit=${page + 1}`, `-r${top}:${bottom}`];
      const entries = (await this.#svn.entries(args, { path, revision: top })) ?? [];
      for (const entry of entries.slice(0, page)) {
        if (await this.#hasContent(entry, `/${join(clone.directory, path)}`, path)) commits.push(commitFrom(entry));
      }
      top = revisionOf(entries[page]);
    }
    return commits;
  }

  async filesOf(clone: Clone & SvnSnapshot, commits: Commit[], branch?: string): Promise<Map<string, string[]>> {
    const [newest = 0, oldest] = [commits[0]?.position, commits.at(-1)?.position];
    const place = { path: innerPath(branch), revision: newest };
    const entries = (await this.#svn.entries(['log', '--verbose', '--quiet', `-r${newest}:${oldest}`], place)) ?? [];
    const root = `/${join(clone.directory, place.path)}/`.replace('//', '/');
    const found = entries.flatMap((entry): [string, string[]][] => {
      const changes = childOf(entry, 'paths')?.children ?? [];
      // The log does not list the files of a directory that was copied or deleted.
      const hidesFiles = changes.some(
        ({ text, attributes }) =>
          attributes.kind === 'dir' &&
          (attributes['copyfrom-path'] !== undefined || /^[DR]$/.test(attributes.action ?? '')) &&
          (text.startsWith(root) || root.startsWith(`${text}/`)),
      );
      const files = changes.filter(({ text, attributes }) => attributes.kind !== 'dir' && text.startsWith(root));
      return hidesFiles ? [] : [[String(revisionOf(entry)), files.map(({ text }) => text.slice(root.length))]];
    });
    return new Map(found);
  }

  async readFile(clone: Clone, revision: string, file: string, branch?: string): Promise<Buffer | undefined> {
    const place = { path: join(innerPath(branch), file), revision: await this.#number(clone, revision) };
    return this.#svn.run(['cat'], place, MAX_FILE_BYTES);
  }

  async #directories(place: SvnPlace): Promise<Branch[]> {
    const entries = (await this.#svn.entries(['list'], place)) ?? [];
    // What came along in a copy keeps its old revision, at which it was not here yet.
    const args = ['log', '--quiet', '--stop-on-copy', '--limit=1', `-r0:${place.revision}`];
    const arrival = revisionOf((await this.#svn.entries(args, place))?.[0]);
    return entries
      .filter(({ attributes }) => attributes.kind === 'dir')
      .map((entry) => ({
        name: childOf(entry, 'name')?.text ?? '',
        head: String(Math.max(arrival, revisionOf(childOf(entry, 'commit')))),
      }));
  }

  /** The log answers this for most revisions, which saves asking the server about each. */
  async #hasContent(entry: StreamedElement, directory: string, path: string): Promise<boolean> {
    const prefix = directory.endsWith('/') ? directory : `${directory}/`;
    const changes = childOf(entry, 'paths')?.children ?? [];
    if (changes.some(({ text, attributes }) => attributes.action !== 'D' && text.startsWith(prefix))) return true;
    return Boolean((await this.#svn.run(['list'], { path, revision: revisionOf(entry) }))?.length);
  }

  /** 0 if there is no such revision. */
  async #number(clone: Clone, text: string): Promise<number> {
    return numberOf(text) ?? Number((await this.resolve(clone, text))?.revision ?? 0);
  }

  async #bound(clone: Clone, field: 'minRevision' | 'maxRevision', text: string): Promise<number> {
    const number = numberOf(text);
    if (number !== undefined && number <= headOf(clone)) return number;
    const commit = await this.resolve(clone, text);
    if (!commit) throw missingBound(field, text);
    return number ?? commit.position;
  }
}

function numberOf(text = ''): number | undefined {
  return /^r?\d{1,9}$/.test(text) ? Number(text.replace('r', '')) : undefined;
}

/** A revision is a number, HEAD, or the directory of a branch or tag. */
function placeOf(clone: Clone, text: string): SvnPlace | undefined {
  const number = numberOf(text);
  if (number !== undefined) return { path: '', revision: number };
  if (/^$|\.\.|[\x00-\x1f]/.test(text)) return undefined;
  return { path: text === 'HEAD' ? '' : innerPath(text), revision: headOf(clone) };
}

function commitFrom(entry: StreamedElement): Commit {
  const author = textOf(entry, 'author');
  return commitOf({
    revision: String(revisionOf(entry)),
    author,
    email: /^[^\s@]+@[^\s@]+$/.test(author) ? author : undefined,
    message: textOf(entry, 'msg'),
    seconds: Date.parse(textOf(entry, 'date')) / 1000,
    position: revisionOf(entry),
  });
}
