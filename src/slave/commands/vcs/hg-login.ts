import os from 'node:os';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { sshCommandOf, type Login } from './login.js';
import type { PrivateFiles } from './private-files.js';
import type { Setup } from './tool.js';

/** One more file of settings, after those that Mercurial would read anyway. */
export function hgLogin(login: Login, files: PrivateFiles, environment: StepContext['environment']): Setup {
  const { username, password, authority } = login;
  const ssh = sshCommandOf(login, files);
  const settings = ssh ? ['[ui]', `ssh = ${ssh}`] : [];
  for (const [at, server] of login.servers.filter((each) => each.startsWith('http')).entries()) {
    if (username || password) {
      const entry = { prefix: `${server}/`, username: username || 'hg', password: password || 'x' };
      settings.push('[auth]', ...Object.entries(entry).map(([key, value]) => `bitten${at}.${key} = ${value}`));
    }
    if (authority)
      settings.push(
        '[hostsecurity]',
        `${new URL(server).hostname}:verifycertsfile = ${files.write('ca.crt', authority)}`,
      );
  }
  if (settings.length === 0) return {};
  const home = environment.HOME ?? os.homedir();
  const usual = [
    '/etc/mercurial/hgrc',
    '/etc/mercurial/hgrc.d',
    path.join(home, 'mercurial.ini'),
    path.join(home, '.hgrc'),
    path.join(environment.XDG_CONFIG_HOME ?? path.join(home, '.config'), 'hg', 'hgrc'),
  ];
  const own = files.write('hgrc', `${settings.join('\n')}\n`);
  return { env: { HGRCPATH: [environment.HGRCPATH ?? usual, own].flat().join(path.delimiter) } };
}
