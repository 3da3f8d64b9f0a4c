import { existsSync, readdirSync, readFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { checkoutLoginOf, serverOf, sshCommandOf, type Login } from './login.js';
import type { PrivateFiles } from './private-files.js';
import type { Tool } from './tool.js';

const CACHE = path.join('auth', 'svn.simple');
const setting = (text: string) => `--config-option=${text}`;

/** Gives `svn` the build's login for working on a URL, if that is on a server which the login is meant for. */
export async function svnWithLogin(svn: Tool, url: string, files: PrivateFiles, context: StepContext): Promise<Tool> {
  const login = checkoutLoginOf(context);
  const ssh = sshCommandOf(login, files);
  let tool = ssh ? svn.with({ env: { SVN_SSH: tunnelOf(ssh, url, files) } }) : svn;
  if (/^(svn\+|file:)/i.test(url) || !login.servers.includes(serverOf(url) ?? '')) return tool;
  if (login.authority)
    tool = tool.with({
      args: [setting(`servers:global:ssl-authority-files=${files.write('ca.crt', login.authority)}`)],
    });
  return login.password ? withPassword(tool, url, login, files, context.environment.HOME ?? os.homedir()) : tool;
}

/** Subversion hands over `HOST:PORT`, which ssh understands only as a URL. */
function tunnelOf(ssh: string, url: string, files: PrivateFiles): string {
  if (!/^[^/]*\/\/[^/]*:\d+(\/|$)/.test(url)) return `${ssh} --`;
  return `sh "${files.write('tunnel', `host=$1\nshift\nexec ${ssh} -- "ssh://$host" "$@"\n`)}"`;
}

/**
 * A password that is given as an option goes to every server that `svn:externals` names. One in the cache goes only to
 * its own realm. So one question is asked with the option, for Subversion to note the realm in a cache of our own.
 */
async function withPassword(svn: Tool, url: string, login: Login, files: PrivateFiles, home: string): Promise<Tool> {
  const { username = '', password = '' } = login;
  for (const name of ['config', 'servers']) {
    const own = path.join(home, '.subversion', name);
    if (existsSync(own)) files.write(path.join('svn', name), readFileSync(own, 'utf8'));
  }
  const configDir = path.join(files.dir, 'svn');
  const tool = svn.with({
    args: [
      '--non-interactive',
      `--config-dir=${configDir}`,
      // No keyring may keep it.
      setting('config:auth:password-stores='),
      setting('servers:global:store-auth-creds=yes'),
    ],
  });
  const input = files.write('password', `${password}\n`);
  // If this fails, so does the command itself, and says why.
  await tool.attempt(['info', `--username=${username}`, '--password-from-stdin', '--', `${url}@`], {
    input,
    script: true,
  });
  const cache = path.join(configDir, CACHE);
  for (const name of existsSync(cache) ? readdirSync(cache) : []) {
    const [, realm = '', server = ''] =
      /^svn:realmstring\nV \d+\n(<(.*?)>.*)$/m.exec(readFileSync(path.join(cache, name), 'utf8')) ?? [];
    if (!login.servers.includes(serverOf(server) ?? '')) continue;
    const fields = Object.entries({ passtype: 'simple', password, 'svn:realmstring': realm, username });
    const dump = fields.map(([key, value]) => `K ${key.length}\n${key}\nV ${Buffer.byteLength(value)}\n${value}\n`);
    files.write(path.join('svn', CACHE, name), `${dump.join('')}END\n`);
  }
  return tool;
}
