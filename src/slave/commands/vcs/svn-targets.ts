/** Subversion reads what follows the last `@` of a path or URL as a peg revision, and `%` as the start of an escape. */

/** A peg revision that a recipe has written itself. */
const PEG = /@(\d*|r\d+|HEAD|\{[^/]*\})$/i;

/** Keeps an `@` in a local path from being read so. */
export const literally = (target: string): string => (target.includes('@') ? `${target}@` : target);

export interface Place {
  url: string;
  path?: string;
  revision?: string;
}

/**
 * The ways to name a place, to be tried in turn. First comes the original slave's: what has the name now, followed back
 * through its copies. With a peg revision, it is what had the name then, though it has been moved or deleted since.
 * `isName` says that it ends in a directory's name as the master found it, which holds no escape and no peg.
 */
export function targetsOf({ url, path = '', revision = '' }: Place, isName: boolean): string[] {
  const inner = (isName ? path.replaceAll('%', '%25') : path).replace(/^\/+/, '');
  const whole = path ? `${url}${url.endsWith('/') ? '' : '/'}${inner}` : url;
  if (!isName && PEG.test(whole)) return [whole];
  const now = /(@|%40)[^/]*\/*$/.test(whole) ? `${whole}@` : whole;
  return /^r?\d+$/.test(revision) ? [now, `${whole}@${revision}`] : [now];
}
