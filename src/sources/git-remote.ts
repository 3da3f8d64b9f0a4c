import { isDeepStrictEqual } from 'node:util';
import { asSourceError, lines, READ_MS, type Snapshot } from './driver.js';
import { hostAndPort } from './location.js';
import type { Programs } from './programs.js';
import type { Remote } from './remote.js';
import type { Branch } from './repository.js';
import type { Sink } from './sink.js';

const SCHEMES = ['https', 'http', 'ssh', 'git', 'file'];
// Git runs this in a shell, which takes the login from the environment without reading it as code.
const LOGIN_HELPER = `!f() { printf 'username=%s\\npassword=%s\\n' "$BITTEN_GIT_USERNAME" "$BITTEN_GIT_PASSWORD"; }; f`;
const REFS = ['refs/heads/*', 'refs/tags/*'];
const FETCH = ['--quiet', '--no-tags', '--no-recurse-submodules', '--no-write-fetch-head'];

/** Without the variables that would point git at another repository, as when the master is started from a hook. */
export function gitEnvironment(ambient: boolean): NodeJS.ProcessEnv {
  const kept = ambient ? /^GIT_(SSL_|CONFIG_(GLOBAL|SYSTEM|NOSYSTEM)$|EXEC_PATH$)/ : /^GIT_(SSL_CA|EXEC_PATH$)/;
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('GIT_') || kept.test(name));
  return {
    ...Object.fromEntries(inherited),
    ...(!ambient && { GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' }),
    LC_ALL: 'C',
    GIT_LITERAL_PATHSPECS: '1',
    GIT_TERMINAL_PROMPT: '0',
    GIT_ASKPASS: '',
    GCM_INTERACTIVE: 'never',
  };
}

export function runGit(
  programs: Programs,
  dir: string,
  args: string[],
  input?: string[],
  maxBytes?: number,
): Promise<Buffer> {
  const options = {
    env: gitEnvironment(false),
    input: input?.map((line) => `${line}\n`).join(''),
    timeoutMs: READ_MS,
    maxBytes,
  };
  return programs.runLocal(['git', `--git-dir=${dir}`, ...args], options);
}

export function pipeGit(programs: Programs, dir: string, args: string[], input: string[], sink: Sink): Promise<void> {
  const options = { env: gitEnvironment(false), input: `${input.join('\n')}\n`, timeoutMs: READ_MS, sink };
  return programs.pipe(['git', `--git-dir=${dir}`, ...args], options);
}

/** Keeps a bare clone's branches and tags equal to the server's. */
export class GitRemote {
  constructor(
    private readonly remote: Remote,
    private readonly programs: Programs,
  ) {
    remote.requireScheme('git', SCHEMES);
  }

  async update(dir: string, known: Snapshot | undefined): Promise<Snapshot> {
    const { url } = this.remote.location;
    // No clone takes part in this, so a failure is the server's.
    const listing = await this.#run('/dev/null', ['ls-remote', '--symref', '--', url, 'HEAD', ...REFS]).then(
      lines,
      (error) => Promise.reject(asSourceError(error)),
    );
    const listed = snapshotOf(listing);
    if (isDeepStrictEqual(listed, known)) return listed;
    const some = listed.branches[0] ?? listed.tags[0];
    if (!known) {
      const format = some?.head.length === 64 ? 'sha256' : 'sha1';
      await runGit(this.programs, dir, ['init', '--quiet', '--bare', '--template=', `--object-format=${format}`]);
    }
    if (!some) return listed;
    const refspecs = REFS.map((refs) => `+${refs}:${refs}`);
    await this.#run(dir, ['fetch', ...FETCH, '--prune', '--update-shallow', '--', url, ...refspecs], true);
    // The server may have moved on since the listing.
    const fetched = lines(await runGit(this.programs, dir, ['show-ref', '--dereference']));
    return snapshotOf([...listing.filter((line) => line.endsWith('\tHEAD')), ...fetched]);
  }

  /** Fetches a ref or a commit, and gives it no name here, so that it never passes for one of a branch. */
  async fetchObjects(dir: string, wanted: string): Promise<void> {
    await this.#run(dir, ['fetch', ...FETCH, '--no-auto-gc', '--', this.remote.location.url, wanted], true);
  }

  #run(dir: string, args: string[], transfer = false): Promise<Buffer> {
    const { location, credentials, ambient, ssh } = this.remote;
    const { username, password, authority } = credentials;
    const settings = ['gc.autoDetach=false', 'maintenance.autoDetach=false', 'core.hooksPath=/dev/null'];
    // Larger files are streamed, not read whole.
    settings.push('core.bigFileThreshold=16m');
    const env: NodeJS.ProcessEnv = {
      ...gitEnvironment(ambient),
      GIT_ALLOW_PROTOCOL: (ambient ? SCHEMES : [location.scheme, 'https']).join(':'),
      GIT_SSH_COMMAND: ssh,
      GIT_SSH_VARIANT: 'ssh',
      ...(authority && { GIT_SSL_CAINFO: 'ca.crt' }),
    };
    if (location.scheme.startsWith('http') && (username || password)) {
      // For this server only: one that it redirects to gets no login.
      settings.push(`credential.${location.scheme}://${hostAndPort(location)}.helper=${LOGIN_HELPER}`);
      Object.assign(env, { BITTEN_GIT_USERNAME: username ?? 'git', BITTEN_GIT_PASSWORD: password ?? '' });
    }
    const command = (proxyPort: number | undefined): string[] => {
      const all = proxyPort ? [...settings, `http.proxy=http://127.0.0.1:${proxyPort}`] : settings;
      return ['git', `--git-dir=${dir}`, ...all.flatMap((setting) => ['-c', setting]), ...args];
    };
    return this.remote.run({ command, env, transfer });
  }
}

/** Reads the lines of ls-remote and show-ref. */
function snapshotOf(listing: string[]): Snapshot {
  const refs = new Map<string, string>();
  let target: string | undefined;
  for (const line of listing) {
    target ??= /^ref: refs\/heads\/([^\t]+)\tHEAD$/.exec(line)?.[1];
    // An annotated tag's second line, with ^{}, gives its commit.
    const [, id, ref] = /^([0-9a-f]{40,64})[\t ]([^^]+)/.exec(line) ?? [];
    if (id && ref) refs.set(ref, id);
  }
  const under = (prefix: string): Branch[] =>
    [...refs]
      .filter(([ref]) => ref.startsWith(prefix))
      .map(([ref, head]) => ({ name: ref.slice(prefix.length), head }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  const branches = under('refs/heads/');
  // HEAD may be detached, or name a branch that nobody has pushed.
  const detached = branches.find(({ head }) => head === refs.get('HEAD'))?.name;
  const main = [target, detached, 'main', 'master', branches[0]?.name].find(
    (name) => name && refs.has(`refs/heads/${name}`),
  );
  return { branches, tags: under('refs/tags/'), ...(main && { main }) };
}
