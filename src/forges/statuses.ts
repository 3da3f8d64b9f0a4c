/** Commit statuses, as GitHub, GitLab and Gitea take them. */
import type { Phase } from '../api/build.js';
import type { Notification } from '../api/notification.js';
import { InputError } from '../formats/errors.js';
import { decodeEscapes, parseLocation } from '../sources/location.js';

export type Forge = Omit<NonNullable<Notification['commitStatus']>, 'secretRef'>;

export interface CommitStatus {
  phase: Phase;
  context: string;
  description: string;
  url?: string;
  branch?: string;
}

const STATES: Record<Phase, [gitHubAndGitea: string, gitLab: string]> = {
  Pending: ['pending', 'pending'],
  Running: ['pending', 'running'],
  Succeeded: ['success', 'success'],
  Failed: ['failure', 'failed'],
  Errored: ['error', 'failed'],
  Cancelled: ['error', 'canceled'],
};
const API_PATHS = { github: 'api/v3', gitlab: 'api/v4', gitea: 'api/v1' };

/** Where the statuses of a repository are posted, without the revision. */
export function statusesUrlOf({ forge, url, repository }: Forge, sourceUrl: string): string {
  const source = parseLocation(sourceUrl);
  if (source.scheme === 'file' && !(url && repository)) {
    throw new InputError('The source is a local path, so commitStatus needs url and repository');
  }
  const parts = decodeEscapes(source.path).split('/').filter(Boolean);
  // GitLab has groups within groups; Gitea may be served under a path.
  const prefix = forge === 'gitlab' ? [] : parts.splice(0, parts.length - 2);
  const name = repository ?? parts.join('/').replace(/\.git$/, '');
  const origin = source.scheme.startsWith('http') ? new URL(source.url).origin : `https://${source.host}`;
  const derived = /^((www|ssh)\.)?github\.com$/.test(source.host)
    ? 'https://api.github.com'
    : [origin, ...prefix, API_PATHS[forge]].join('/');
  const root = (url ?? derived).replace(/\/$/, '');
  if (forge === 'gitlab') return `${root}/projects/${encodeURIComponent(name)}/statuses`;
  return `${root}/repos/${name.split('/').map(encodeURIComponent).join('/')}/statuses`;
}

export function statusRequestOf(
  { forge }: Forge,
  { phase, context, description, url, branch }: CommitStatus,
  token: string,
): { body: object; headers: Record<string, string> } {
  const common = { description, target_url: url };
  if (forge === 'gitlab') {
    const body = { ...common, state: STATES[phase][1], name: context, ref: branch };
    return { body, headers: { 'private-token': token } };
  }
  const body = { ...common, state: STATES[phase][0], context };
  if (forge === 'gitea') return { body, headers: { authorization: `token ${token}` } };
  return { body, headers: { authorization: `Bearer ${token}`, accept: 'application/vnd.github+json' } };
}

/** GitLab's way of saying that the commit has this status already. */
export const isRepeatedStatus = ({ status, text }: { status: number; text: string }): boolean =>
  status === 400 && text.includes('Cannot transition status');
