import type { ForgeSpec } from '../api/configuration.js';
import { InputError } from '../formats/errors.js';
import { decodeEscapes, parseLocation, type Location } from '../sources/location.js';

export interface Address {
  /** Of the API, without a slash at the end. */
  root: string;
  /** OWNER/NAME; on GitLab also with subgroups. */
  repository: string;
}

const API_PATHS = { github: 'api/v3', gitlab: 'api/v4', gitea: 'api/v1' };

function rootOf(type: ForgeSpec['type'], source: Location, prefix: string[]): string {
  const [, hosted] = /^(?:www\.|ssh\.)?(github\.com|[^.]+\.ghe\.com)$/.exec(source.host) ?? [];
  if (hosted) return `https://api.${hosted}`;
  const host = source.host === 'altssh.gitlab.com' ? 'gitlab.com' : source.host;
  const origin = source.scheme.startsWith('http') ? new URL(source.url).origin : `https://${host}`;
  return [origin, ...prefix, API_PATHS[type]].join('/');
}

/** Where a repository is in its forge's API. What the spec leaves out comes from the source's URL. */
export function addressOf({ type, url, repository }: Omit<ForgeSpec, 'secretRef'>, sourceUrl: string): Address {
  const source = parseLocation(sourceUrl);
  if (source.scheme === 'file' && !(url && repository))
    throw new InputError('The source is a local path, so the forge needs url and repository');
  const parts = decodeEscapes(source.path).split('/').filter(Boolean);
  // GitLab has groups within groups, so only `url` can tell that it is served under a path.
  const served = url && source.scheme.startsWith('http') ? url.split('/').filter(Boolean).slice(2, -2) : [];
  const isUnder = served.every((part, index) => parts[index] === part);
  const prefix = parts.splice(0, type !== 'gitlab' ? parts.length - 2 : isUnder ? served.length : 0);
  return {
    root: (url ?? rootOf(type, source, prefix)).replace(/\/+$/, ''),
    repository: repository ?? parts.join('/').replace(/\.git$/, ''),
  };
}

/** The repository's path under the root, on GitHub and Gitea. */
export const repositoryPath = (repository: string): string =>
  `/repos/${repository.split('/').map(encodeURIComponent).join('/')}`;
