import { Readable } from 'node:stream';
import { streamElements, type StreamedElement } from '../formats/xml-stream.js';
import { asSourceError } from './driver.js';
import { absoluteUrl } from './location.js';
import { ProgramFailure } from './programs.js';
import type { Remote } from './remote.js';

/** The path or revision does not exist, or is not a file. */
const NOT_THERE = /\b[EW](160013|160006|160016|160017|195012|195007|170000)\b/;
const CANNOT_CONNECT = /\bE170013\b/;

/** A path under the source's URL, at a revision. */
export interface SvnPlace {
  path: string;
  revision: string | number;
}

/** Runs `svn` against the server. */
export class SvnClient {
  readonly #url: string;
  readonly #ssh: string;

  constructor(private readonly remote: Remote) {
    remote.requireScheme('svn', ['https', 'http', 'svn+ssh', 'svn', 'file']);
    const { scheme, url, port } = remote.location;
    const full = absoluteUrl({ type: 'svn', url });
    // Subversion would hand HOST:PORT to ssh as a host name.
    const portless = scheme === 'svn+ssh' ? full.replace(/^([^/]*\/\/[^/]*):\d+(?=\/|$)/, '$1') : full;
    this.#url = portless.endsWith('/') ? portless.slice(0, -1) : portless;
    this.#ssh = `${remote.ssh}${portless === full ? '' : ` -p ${port}`} --`;
  }

  /** Gives `undefined` if there is no such place. */
  async run(args: string[], { path, revision }: SvnPlace, maxBytes?: number): Promise<Buffer | undefined> {
    const { credentials, ambient } = this.remote;
    const { username, password, authority } = credentials;
    // The peg revision also keeps an @ in the path from being taken for one.
    const target = `${[this.#url, ...path.split('/').filter(Boolean).map(encodeURIComponent)].join('/')}@${revision}`;
    const options = [
      '--non-interactive',
      '--no-auth-cache',
      ...(ambient ? [] : ['--config-dir=.']),
      ...(password ? ['--password-from-stdin'] : []),
    ];
    const command = (proxyPort: number | undefined): string[] => {
      const settings = [
        ...(authority ? ['ssl-authority-files=ca.crt'] : []),
        ...(proxyPort ? ['http-proxy-host=127.0.0.1', `http-proxy-port=${proxyPort}`, 'http-proxy-exceptions='] : []),
        ...(username && ambient ? [`username=${username}`] : []),
      ];
      return [
        'svn',
        ...args,
        ...options,
        ...settings.map((each) => `--config-option=servers:global:${each}`),
        '--',
        target,
      ];
    };
    try {
      return await this.remote.run({
        command,
        env: { ...process.env, LC_ALL: 'C.UTF-8', LANGUAGE: 'C', SVN_SSH: this.#ssh },
        files: username ? { servers: `[global]\nusername = ${username}\n` } : {},
        input: password && `${password}\n`,
        transfer: args.includes('--verbose'),
        maxBytes,
      });
    } catch (error) {
      if (error instanceof ProgramFailure && NOT_THERE.test(error.message) && !CANNOT_CONNECT.test(error.message))
        return undefined;
      // There is no clone to blame.
      throw asSourceError(error);
    }
  }

  /** The entries of `svn log`, `list` or `info`. */
  async entries(args: string[], place: SvnPlace): Promise<StreamedElement[] | undefined> {
    const output = await this.run([...args, '--xml'], place);
    if (!output) return undefined;
    const found: StreamedElement[] = [];
    for await (const entry of streamElements(Readable.from(output), ({ name }) => name.endsWith('entry')))
      found.push(entry);
    return found;
  }
}
