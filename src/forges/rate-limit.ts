import type { Answer } from './http.js';

/** GitHub asks for a minute where it names no time. */
const DEFAULT_WAIT_MS = 60_000;
const SHORTEST_WAIT_MS = 1000;
/** Budgets are hourly at most, so a longer wait is a mistake. */
const LONGEST_WAIT_MS = 3600_000;

/** The milliseconds for which a server wants no more requests. A success that used up the budget asks for that too. */
export function waitAskedBy({ status, headers, text }: Answer, now = Date.now()): number | undefined {
  const header = (name: string): string => String(headers[name] ?? '');
  const limit = (name: string): string => header(`x-ratelimit-${name}`) || header(`ratelimit-${name}`);
  // Its times are by its own clock.
  const sent = Date.parse(header('date')) || now;
  const after = status >= 400 ? header('retry-after') : '';
  const reset = limit('remaining') === '0' ? Number(limit('reset') || NaN) * 1000 : NaN;
  const wait = [
    /^\d+(\.\d+)?$/.test(after) ? Number(after) * 1000 : Date.parse(after) - sent,
    // GitHub and GitLab give a time; Mattermost and proxies give the seconds that are left.
    reset > 1e12 ? reset - sent : reset,
    status === 429 || (status === 403 && /rate limit/i.test(text)) ? DEFAULT_WAIT_MS : NaN,
  ].find((each) => !Number.isNaN(each));
  return wait === undefined ? undefined : Math.min(Math.max(wait, SHORTEST_WAIT_MS), LONGEST_WAIT_MS);
}
