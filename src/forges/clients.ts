import type { ForgeSpec } from '../api/configuration.js';
import { repositoryPath } from './address.js';
import { Api, type Connection } from './api.js';
import type { Forge } from './forge.js';
import { Gitea } from './gitea.js';
import { GitHubApp, type AppKey } from './github-app.js';
import { GitHub, GITHUB_HEADERS } from './github.js';
import { GitLab } from './gitlab.js';

export type Credentials = { token: string } | AppKey;

export function clientOf(
  type: ForgeSpec['type'],
  connection: Connection,
  repository: string,
  login: Credentials,
): Forge {
  const path = repositoryPath(repository);
  if (!('token' in login)) return new GitHubApp(connection, path, login);
  const { token } = login;
  switch (type) {
    case 'github':
      return new GitHub(
        new Api(connection, { headers: () => ({ authorization: `Bearer ${token}` }) }, GITHUB_HEADERS),
        path,
      );
    case 'gitlab':
      return new GitLab(new Api(connection, { headers: () => ({ 'private-token': token }) }), repository);
    case 'gitea':
      return new Gitea(new Api(connection, { headers: () => ({ authorization: `token ${token}` }) }), path);
  }
}
