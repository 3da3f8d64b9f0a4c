/** Finds Trac's default repository, which is the one that Bitten builds. */
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '../formats/errors.js';
import type { TracEnvironment } from './environment.js';

export const REPOSITORY_TYPES = ['svn', 'git', 'hg'] as const;
type RepositoryType = (typeof REPOSITORY_TYPES)[number];

export interface TracRepository {
  type: RepositoryType;
  url: string;
}

/** Keeps the path and the revision range of a configuration, which a manifest can hold only beside a URL. */
const PLACEHOLDER_URL = 'file:///path/to/the/repository';

/** What is `given` wins over what Trac says. */
export function findRepository(
  environment: TracEnvironment,
  given: Partial<TracRepository>,
  warn: (message: string) => void,
): TracRepository {
  const found = defaultRepository(environment);
  const dir = found.get('dir');
  const location = given.url ? asUrl(given.url, '.') : found.get('url') || (dir && asUrl(dir, environment.directory));
  const url = location || PLACEHOLDER_URL;
  const tracType = found.get('type') || environment.settings.get('trac.repository_type');
  if (!location) warn(`no repository was found, so source.url is ${url}; pass --repository URL, or edit it`);
  else if (!given.url && url.startsWith('file:')) {
    warn(`only "bitten serve" on this machine can use ${url}; for any other master, pass --repository URL`);
  }
  return { type: given.type ?? typeOf(tracType || (/\.git\/?$|^git[@:]/.test(url) ? 'git' : 'svn')), url };
}

function typeOf(tracType: string): RepositoryType {
  const type = REPOSITORY_TYPES.find((known) => known === tracType.replace(/^(direct-)?svnfs$/, 'svn'));
  if (type) return type;
  throw new InputError(
    `the repository's type, ${tracType}, is not supported; convert it, and pass --repository and --type`,
  );
}

/** A URL, or git's `host:path`, stays as it is. */
function asUrl(location: string, base: string): string {
  return /^[^/\\:]{2,}:/.test(location) ? location : pathToFileURL(path.resolve(base, location)).href;
}

/** The attributes (`dir`, `type`, `url`) of the repository without a name, or of the one that it is an alias of. */
function defaultRepository({ settings, tables }: TracEnvironment): Map<string, string> {
  const repositories = new Map<string, Map<string, string>>();
  const keyOf = (name: string) => (name === '(default)' ? '' : name.toLowerCase());
  const set = (name: string | undefined, attribute: string, value: string) => {
    if (name === undefined || value === '') return;
    repositories.set(keyOf(name), (repositories.get(keyOf(name)) ?? new Map<string, string>()).set(attribute, value));
  };

  const names = new Map(tables.repository.filter((row) => row.name === 'name').map((row) => [row.id, row.value]));
  for (const row of tables.repository) set(names.get(row.id), row.name, row.value);
  set('', 'dir', settings.get('trac.repository_dir') ?? '');
  for (const [key, value] of settings) {
    const [, name, attribute = ''] = /^repositories\.(.*)\.(\w+)$/.exec(key) ?? [];
    set(name, attribute, value);
  }

  const alias = repositories.get('')?.get('alias');
  return repositories.get(keyOf(alias ?? '')) ?? new Map<string, string>();
}
