/** The login that a checkout may use, and the servers that it is meant for. */
import { unescape } from 'node:querystring';
import { secretsInUrl } from '../../../formats/url-secrets.js';
import type { CheckoutSecret } from '../../../protocol/source.js';
import type { StepContext } from '../../plugin.js';
import { sourceAccessOf } from '../../source-access.js';
import type { PrivateFiles } from './private-files.js';

export interface Login extends CheckoutSecret {
  /** Each as `serverOf` gives it. Only these get the password. */
  servers: string[];
}

const DEFAULT_PORTS = /^(http:.*):80$|^(https:.*):443$|^(svn:.*):3690$/;

/** Takes a password or token out of a URL. */
export function splitLogin(url: string): { url: string; username?: string; password?: string } {
  const [, scheme = '', user = '', password = '', rest = ''] =
    /^([^:]*):\/\/([^/:]*)(?::([^/]*))?@(.*)$/.exec(url) ?? [];
  if (secretsInUrl(url).length === 0) return { url };
  if (/ssh$/i.test(scheme)) return { url: `${scheme}://${user}@${rest}` };
  return { url: `${scheme}://${rest}`, username: unescape(user), password: unescape(password) };
}

/** `SCHEME://HOST[:PORT]`. A host that is reached by SSH takes passwords by HTTPS. Nothing for a local repository. */
export function serverOf(url: string): string | undefined {
  const [, scheme = 'ssh', host = /^(?:[^/@:]*@)?([^/:\\]{2,}):/.exec(url)?.[1]] =
    /^([a-z][a-z0-9+.-]*):\/\/(?:[^/?#\\]*@)?([^/?#\\]*)/i.exec(url) ?? [];
  if (!host || !/^[\w.:[\]-]+$/.test(host)) return undefined;
  const server = /^(https?|svn)$/i.test(scheme) ? `${scheme}://${host}` : `https://${host.replace(/:\d+$/, '')}`;
  return server.toLowerCase().replace(DEFAULT_PORTS, '$1$2$3');
}

/** The login in the URL of the build's source. */
export function urlLoginOf({ variables }: StepContext): Login {
  const { url, username, password } = splitLogin(variables.get('repository_url') ?? '');
  return { username, password, servers: [serverOf(url) ?? []].flat() };
}

/** That of `checkoutSecretRef`, or failing a password there, the URL's. */
export function checkoutLoginOf(context: StepContext): Login {
  const inUrl = urlLoginOf(context);
  const { secret = {} } = sourceAccessOf(context);
  if (!secret.password && inUrl.username !== undefined) return { ...secret, ...inUrl };
  // A URL may name the user whose password the Secret holds.
  const named = /^(?:https?|svn):\/\/([^/:@]+)[^/]*@/i.exec(context.variables.get('repository_url') ?? '')?.[1];
  const more = (secret.servers ?? []).flatMap(
    (each) => serverOf(each.includes('://') ? each : `https://${each}`) ?? [],
  );
  const username = secret.username ?? (secret.password && named && unescape(named));
  return { ...secret, username, servers: [...inUrl.servers, ...more] };
}

const quote = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** An `ssh` that goes only to the hosts of `known_hosts`, and so offers the key to no other. */
export function sshCommandOf({ privateKey, knownHosts }: Login, files: PrivateFiles): string | undefined {
  if (!knownHosts) return undefined;
  const file = (name: string, text: string) =>
    `"${files.write(name, text).replaceAll('\\', '/').replaceAll('%', '%%')}"`;
  const options = [
    'BatchMode=yes',
    'StrictHostKeyChecking=yes',
    'UpdateHostKeys=no',
    'ConnectTimeout=20',
    'ServerAliveInterval=30',
    // A shared connection would outlive the checkout, logged in.
    'ControlPath=none',
    'AddKeysToAgent=no',
    'GlobalKnownHostsFile=/dev/null',
    `UserKnownHostsFile=${file('known_hosts', `${knownHosts}\n`)}`,
  ];
  // OpenSSH rejects a key that has lost its last line break.
  if (privateKey)
    options.push(
      'IdentitiesOnly=yes',
      `IdentityFile=${file('identity', `${privateKey.replaceAll('\r', '').trim()}\n`)}`,
    );
  return ['ssh', ...options.map((option) => `-o ${quote(option)}`)].join(' ');
}
