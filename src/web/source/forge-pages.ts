/** Where a forge shows a configuration's commits and files to people. */
import type { ConfigurationSpec } from '../../api/configuration.js';
import { decodeEscapes, parseLocation, type Location } from '../../sources/location.js';
import { SourceError } from '../../sources/repository.js';

export interface ForgePages {
  host: string;
  commit(revision: string): string;
  file(revision: string, path: string, line?: number): string;
}

const ROUTES = {
  github: { commit: 'commit', file: 'blob', line: 'L' },
  gitlab: { commit: '-/commit', file: '-/blob', line: 'L' },
  gitea: { commit: 'commit', file: 'src/commit', line: 'L' },
  bitbucket: { commit: 'commits', file: 'src', line: 'lines-' },
};
type Kind = keyof typeof ROUTES;

const KNOWN_HOSTS = new Map<string, Kind>([
  ['github.com', 'github'],
  ['gitlab.com', 'gitlab'],
  ['codeberg.org', 'gitea'],
  ['gitea.com', 'gitea'],
  ['bitbucket.org', 'bitbucket'],
]);

const encoded = (path: string): string =>
  Buffer.from(path).toString().split('/').filter(Boolean).map(encodeURIComponent).join('/');

function locationOf(url: string): Location | undefined {
  try {
    return parseLocation(url);
  } catch (error) {
    if (error instanceof SourceError) return undefined;
    throw error;
  }
}

/** A forge's pages are at the root of its API, less the API's own part. */
function siteOfApi(url: string): string | undefined {
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) return undefined;
  const { origin, pathname } = new URL(url);
  const path = pathname.replace(/\/+$/, '');
  return path === '' ? origin.replace('://api.', '://') : origin + path.replace(/\/api\/v\d$/, '');
}

export function forgePagesOf({ source, forge, notify }: Partial<ConfigurationSpec>): ForgePages | undefined {
  const location = source && (source.type ?? 'git') === 'git' ? locationOf(source.url) : undefined;
  if (!location) return undefined;
  const status = notify?.find(({ commitStatus }) => commitStatus)?.commitStatus;
  const { url, repository } = forge ?? status ?? {};
  const bare = location.host.replace(/^(?:www|ssh|altssh)\./, '');
  const kind = forge?.type ?? status?.forge ?? KNOWN_HOSTS.get(bare);
  if (!kind || (location.scheme === 'file' && !(url && repository))) return undefined;
  const segments = decodeEscapes(location.path)
    .replace(/\.git\/*$/, '')
    .split('/')
    .filter(Boolean);
  // GitLab has groups within groups; Gitea may be served under a path.
  const prefix = kind === 'gitlab' ? [] : segments.splice(0, segments.length - 2);
  const isWeb = location.scheme.startsWith('http') && URL.canParse(location.url);
  const origin = isWeb ? new URL(location.url).origin : `https://${KNOWN_HOSTS.has(bare) ? bare : location.host}`;
  const site = url ? siteOfApi(url) : [origin, ...prefix.map(encoded)].join('/');
  if (!site || !URL.canParse(site)) return undefined;
  const name = encoded(repository ?? segments.join('/'));
  // GitLab under a path has that path in both.
  const under = kind === 'gitlab' && !repository ? `${new URL(site).pathname.slice(1)}/` : '/';
  const root = `${site}/${name.startsWith(under) ? name.slice(under.length) : name}`;
  const routes = ROUTES[kind];
  return {
    host: new URL(site).host,
    commit: (revision) => `${root}/${routes.commit}/${encoded(revision)}`,
    file: (revision, path, line) =>
      `${root}/${routes.file}/${encoded(revision)}/${encoded(path)}${line ? `#${routes.line}${line}` : ''}`,
  };
}
