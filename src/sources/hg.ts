import type { Commit } from '../api/build.js';
import {
  commitOf,
  lines,
  MAX_FILE_BYTES,
  missingBound,
  namedRevision,
  READ_MS,
  selectBranches,
  type Clone,
  type Driver,
  type Snapshot,
} from './driver.js';
import { ProgramFailure, type Programs } from './programs.js';
import type { Remote } from './remote.js';
import type { HistoryQuery } from './repository.js';

const PLAIN = { HGPLAIN: '1', HGENCODING: 'utf-8', LANGUAGE: 'C' };
const REFS = `{dict(node, branch, tags, bookmarks, open=ifcontains(rev, revset('head() - closed()'), 'yes'))|json}\\n`;
const COMMIT = 'json(dict(node, date, author=person(author), email=email(author), message=desc))';

interface RefRecord {
  node: string;
  branch: string;
  tags: string[];
  bookmarks: string[];
  open: string | null;
}

interface CommitRecord {
  node: string;
  date: [seconds: number, offset: number];
  author: string;
  email: string;
  message: string;
}

interface FilesRecord {
  node: string;
  files: string[];
  merge: string | null;
}

/** A string for a revset or template. With every byte escaped, none can end it. */
const quote = (text: string): string => `'${Buffer.from(text).toString('hex').replace(/../g, '\\x$&')}'`;

/** A branch is a named branch, and its head the newest open one. Only hexadecimal ids reach hg as revisions. */
export class Mercurial implements Driver {
  readonly branches = selectBranches;

  constructor(
    private readonly remote: Remote,
    private readonly programs: Programs,
  ) {
    remote.requireScheme('hg', ['https', 'http', 'ssh', 'file']);
  }

  async update(dir: string, known: Snapshot | undefined): Promise<Snapshot> {
    if (known) {
      const summary = /^remote: .*/m.exec(String(await this.#ask(dir, ['summary', '--remote'])))?.[0] ?? '';
      if (summary.includes('(synced)')) return known;
      // A pull never removes anything.
      if (/\d+ outgoing(?! bookmarks)/.test(summary))
        throw new ProgramFailure('The server has stripped revisions.', null);
    } else {
      await this.#hg(dir, ['init']);
    }
    await this.#ask(dir, ['pull', '--quiet'], true);
    const refs = await this.#log<RefRecord>(dir, 'sort(head() or tag() or bookmark(), rev)', REFS);
    const heads = new Map(refs.filter(({ open }) => open).map(({ branch, node }) => [branch, node]));
    const branches = [...heads].map(([name, head]) => ({ name, head })).sort((a, b) => (a.name < b.name ? -1 : 1));
    const tags = refs.flatMap(({ node, tags, bookmarks }) =>
      [...bookmarks, ...tags].map((name) => ({ name, head: node })),
    );
    return { branches, tags, ...(branches[0] && { main: heads.has('default') ? 'default' : branches[0].name }) };
  }

  async resolve(clone: Clone, revision: string): Promise<Commit | undefined> {
    const id = await this.#find(clone, revision);
    return id ? (await this.#describe(clone, id, id))[0] : undefined;
  }

  async history(clone: Clone, { head, path, after, min, max, limit = Infinity }: HistoryQuery): Promise<Commit[]> {
    const [newest, oldest, ceiling, seen] = await Promise.all(
      [head, min, max, after].map(async (text) => text && this.#find(clone, text)),
    );
    if (min && !oldest) throw missingBound('minRevision', min);
    if (max && !ceiling) throw missingBound('maxRevision', max);
    if (!newest) return [];
    const pattern = quote(`path:${path}`);
    const range = [
      `_firstancestors(${newest})`,
      ceiling && `::${ceiling}`,
      seen && `not ::${seen}`,
      oldest && `not ::parents(${oldest})`,
      // file() misses what a merge brings in unchanged, so merges are judged by their diff below.
      path && `(merge() or file(${pattern}))`,
    ];
    const revset = `sort(${range.filter(Boolean).join(' and ')}, -rev)`;
    const changes = `ifeq(p2rev, -1, 'yes', diff(${pattern}))`;
    const condition = path ? `if(${changes}, if(files(${pattern}), 'yes'))` : undefined;
    // The condition drops revisions after the limit has counted them, so a short page proves nothing.
    if (limit < 2 ** 20) {
      const page = await this.#describe(clone, newest, `limit(${revset}, ${path ? limit + 100 : limit})`, condition);
      if (!path || page.length >= limit) return page.slice(0, limit);
    }
    return (await this.#describe(clone, newest, revset, condition)).slice(0, limit);
  }

  async filesOf({ dir }: Clone, commits: Commit[]): Promise<Map<string, string[]>> {
    const found = new Map<string, string[]>();
    const revset = commits.map(({ revision }) => revision).join('+');
    const template = `{json(dict(node, files, merge=ifeq(p2rev, -1, '', 'yes')))}\\n`;
    for (const { node, files, merge } of await this.#log<FilesRecord>(dir, revset, template)) {
      // A merge's own files are only those that it changed on both sides.
      const status = merge && (await this.#hg(dir, ['status', `--change=${node}`, '--no-status', '--print0']));
      found.set(node, status ? status.toString().split('\0').filter(Boolean) : files);
    }
    return found;
  }

  async readFile(clone: Clone, revision: string, path: string): Promise<Buffer | undefined> {
    const id = await this.#find(clone, revision);
    if (!id) return undefined;
    // The pattern also matches the files in a directory of that name.
    const args = ['cat', `--rev=${id}`, `--template={ifeq(path, ${quote(path)}, '+{data}')}`, '--', `path:${path}`];
    const output = await this.#hg(clone.dir, args, MAX_FILE_BYTES).catch((error: unknown) => {
      if (!(error instanceof ProgramFailure && error.code === 1 && /no such file in rev/.test(error.message)))
        throw error;
    });
    return output?.length ? output.subarray(1) : undefined;
  }

  async #find(clone: Clone, revision: string): Promise<string | undefined> {
    const name = namedRevision(clone, revision) ?? revision.toLowerCase();
    const tips = [...clone.branches, ...clone.tags].map(({ head }) => head);
    if (tips.includes(name)) return name;
    // All zeros and all f's are Mercurial's names for no revision and for the working directory.
    if (!/^(?!0+$|f+$)[0-9a-f]{4,40}$/.test(name) || !tips[0]) return undefined;
    const ids = await this.#log<string>(clone.dir, `id('${name}') or id('${tips[0]}')`, '{node|json}\\n');
    // Damage must not pass for a revision that has vanished.
    if (!ids.includes(tips[0])) throw new ProgramFailure('The clone has lost revisions.', null);
    return ids.find((id) => id.startsWith(name));
  }

  /** The first parents of `head` that are in `revset` and for which the template `condition` is not empty. */
  async #describe({ dir }: Clone, head: string, revset: string, condition = `'yes'`): Promise<Commit[]> {
    // A line for every first parent, null for those not wanted, gives the positions without a second program.
    const line = `{if(ifcontains(rev, revset(${quote(revset)}), ${condition}), ${COMMIT}, 'null')}\\n`;
    const chain = await this.#log<CommitRecord | null>(dir, `sort(_firstancestors(${head}), -rev)`, line);
    return chain.flatMap((record, index) => {
      if (!record) return [];
      const { node, date, author, email, message } = record;
      const position = chain.length - index;
      return commitOf({
        revision: node,
        author,
        email: email.includes('@') ? email : undefined,
        message,
        seconds: date[0],
        position,
      });
    });
  }

  async #log<T>(dir: string, revset: string, template: string): Promise<T[]> {
    return lines(await this.#hg(dir, ['log', `--rev=${revset}`, `--template=${template}`])).map(
      (line) => JSON.parse(line) as T,
    );
  }

  #hg(dir: string, args: string[], maxBytes?: number): Promise<Buffer> {
    const options = { env: { ...process.env, ...PLAIN, HGRCPATH: '' }, timeoutMs: READ_MS, maxBytes };
    const place = args[0] === 'init' ? [] : ['--repository=.'];
    return this.programs.runLocal(
      ['hg', `--cwd=${dir}`, ...place, '--config=diff.git=1', '--config=diff.nobinary=1', ...args],
      options,
    );
  }

  #ask(dir: string, args: string[], transfer = false): Promise<Buffer> {
    const { location, credentials, ambient, ssh } = this.remote;
    const { username, password, authority } = credentials;
    const login = `[auth]\nit.prefix = ${location.scheme}://${/\/\/([^/]*)/.exec(location.url)?.[1]}\nit.username = ${username}\nit.password = ${password}\n`;
    const command = (proxyPort: number | undefined): string[] => {
      const settings = [
        `paths.default=${location.url}`,
        `ui.ssh=${ssh}`,
        // A lock can only be one that a killed master left, and a new clone is quicker than waiting.
        'ui.timeout=1',
        // The server could name any URL or file as a bundle.
        'ui.clonebundles=false',
        ...(authority ? ['web.cacerts=ca.crt'] : []),
        ...(proxyPort ? [`http_proxy.host=127.0.0.1:${proxyPort}`, 'http_proxy.always=true', 'http_proxy.no='] : []),
      ];
      return ['hg', '--noninteractive', `--repository=${dir}`, ...settings.map((each) => `--config=${each}`), ...args];
    };
    const env = { ...process.env, ...PLAIN, ...(!ambient && { HGRCPATH: 'hgrc' }) };
    return this.remote.run({ command, env, files: { hgrc: username && password ? login : '' }, transfer });
  }
}
