import { existsSync, readFileSync } from 'node:fs';
import type { StepContext } from '../../plugin.js';
import { sshCommandOf, type Login } from './login.js';
import type { PrivateFiles } from './private-files.js';
import type { Setup } from './tool.js';

// Git runs this in a shell, which takes the login from the environment without reading it as code.
const HELPER = `!f() { printf 'username=%s\\npassword=%s\\n' "$BITTEN_GIT_USERNAME" "$BITTEN_GIT_PASSWORD"; }; f`;

/** Git passes these settings on to the submodules' programs and to LFS, and writes none of them down. */
export function gitLogin(login: Login, files: PrivateFiles, environment: StepContext['environment']): Setup {
  const { username, password, authority } = login;
  const servers = login.servers.filter((server) => server.startsWith('http'));
  const settings: string[] = [];
  const env: Record<string, string> = {};
  if (username || password) {
    // The empty one puts the user's own helpers out of play, as they would store the password.
    for (const server of servers)
      settings.push(`credential.${server}.helper=`, `credential.${server}.helper=${HELPER}`);
    Object.assign(env, { BITTEN_GIT_USERNAME: username || 'git', BITTEN_GIT_PASSWORD: password ?? '' });
  }
  if (authority) {
    // This variable wins over any setting.
    const own = environment.GIT_SSL_CAINFO;
    const file = files.write('ca.crt', `${authority}\n${own && existsSync(own) ? readFileSync(own, 'utf8') : ''}`);
    if (own) env.GIT_SSL_CAINFO = file;
    settings.push(...servers.map((server) => `http.${server}/.sslCAInfo=${file}`));
  }
  const ssh = sshCommandOf(login, files);
  if (ssh) Object.assign(env, { GIT_SSH_COMMAND: ssh, GIT_SSH_VARIANT: 'ssh' });
  return { args: settings.flatMap((setting) => ['-c', setting]), env };
}
