import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { credentialFiles, credentialsFor, sshCommand, withoutCredentials, type Credentials } from './credentials.js';
import { Guard } from './guard.js';
import { hostAndPort, parseLocation, type Location } from './location.js';
import { ProgramFailure, type Programs } from './programs.js';
import { SourceError } from './repository.js';
import type { UrlPolicy } from './url-policy.js';

/** What all repositories of a namespace share. */
export interface Surroundings {
  policy: UrlPolicy;
  programs: Programs;
  /** A directory for files that last as long as one program. */
  temporary: string;
  /** How long a server has to say what is new. */
  answerMs: number;
}

export interface Invocation {
  /** Makes the command line. HTTP must go through the proxy on `proxyPort` of 127.0.0.1, if there is one. */
  command(proxyPort: number | undefined): string[];
  env: NodeJS.ProcessEnv;
  /** More files for the working directory. */
  files?: Record<string, string>;
  input?: string;
  /** It may move a whole history, and so gets much more time. */
  transfer?: boolean;
  maxBytes?: number;
}

const TRANSFER_MS = 30 * 60_000;
const PROXY_VARIABLE = /^(https?|all|no)_proxy$/i;

/** The way to one repository's server: its URL, its credentials, and the checks that come before each program. */
export class Remote {
  readonly location: Location;
  readonly credentials: Credentials;
  /** Whether programs may use the keys and settings of the master's user, as they would in that user's shell. */
  readonly ambient: boolean;
  readonly ssh: string;

  constructor(
    url: string,
    given: Credentials,
    private readonly surroundings: Surroundings,
  ) {
    this.location = parseLocation(url);
    this.credentials = credentialsFor(this.location, given);
    this.ambient = surroundings.policy.allowLocal && !given.privateKey && !this.credentials.password;
    this.ssh = sshCommand(this.credentials, this.ambient);
  }

  /** Throws unless the URL has one of these schemes. Any other could name a program to run. */
  requireScheme(tool: string, schemes: string[]): void {
    const { scheme, url } = this.location;
    if (schemes.includes(scheme) && (tool === 'git' || scheme === 'file' || url.startsWith(`${scheme}://`))) return;
    const starts = schemes.map((each) => `${each}://`).join(', ');
    throw new SourceError('SourceInvalid', `The URL of a ${tool} repository starts with one of ${starts}.`);
  }

  async run(invocation: Invocation): Promise<Buffer> {
    const { policy, programs, temporary } = this.surroundings;
    await policy.check(this.location.url);
    return programs.withTurn(hostAndPort(this.location), async () => {
      await mkdir(temporary, { recursive: true });
      const cwd = await mkdtemp(path.join(temporary, 'run-'));
      const guard = this.location.scheme.startsWith('http') ? new Guard(policy) : undefined;
      try {
        return await this.#runIn(cwd, invocation, await guard?.listen());
      } catch (error) {
        if (!(error instanceof ProgramFailure)) throw error;
        throw guard?.failure ?? new ProgramFailure(withoutCredentials(error.message, this.credentials), error.code);
      } finally {
        guard?.close();
        await rm(cwd, { recursive: true, force: true });
      }
    });
  }

  async #runIn(cwd: string, invocation: Invocation, proxyPort: number | undefined): Promise<Buffer> {
    const { files, input, transfer, maxBytes } = invocation;
    for (const [name, content] of Object.entries({ ...credentialFiles(this.credentials), ...files })) {
      await writeFile(path.join(cwd, name), content, { mode: 0o600 });
    }
    // no_proxy would take a program past the guard, which heeds these variables itself.
    const inherited = Object.entries(invocation.env).filter(([name]) => !PROXY_VARIABLE.test(name));
    // Mercurial applies the proxy twice to a request that it repeats with a login, and garbles the path.
    if (proxyPort) inherited.push(['no_proxy', `127.0.0.1:${proxyPort}`]);
    // Programs look for logins in ~/.netrc and the like.
    const env = { ...Object.fromEntries(inherited), ...(!this.ambient && { HOME: cwd }) };
    const timeoutMs = transfer ? TRANSFER_MS : this.surroundings.answerMs;
    return this.surroundings.programs.run(invocation.command(proxyPort), { cwd, env, input, timeoutMs, maxBytes });
  }
}
