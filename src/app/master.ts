import type { Logger } from 'pino';
import type { Forges } from '../forges/forges.js';
import type { Auth } from '../master/auth/auth.js';
import type { Builds } from '../master/builds/builds.js';
import type { Recipes } from '../master/builds/recipes.js';
import type { Activity } from '../master/dispatch/activity.js';
import type { Matcher } from '../master/dispatch/matching.js';
import type { BuildQueue } from '../master/dispatch/queue.js';
import type { Roster } from '../master/dispatch/roster.js';
import type { Announce } from '../master/events.js';
import type { History } from '../master/history/history.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import type { Sources } from '../sources/sources.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import type { Blobs } from '../store/blobs.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';

/** The parts that routes and controllers work with. Every replica has all of them; only the leader runs controllers. */
export interface Master {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  history: History;
  matcher: Matcher;
  roster: Roster;
  queue: BuildQueue;
  activity: Activity;
  auth: Auth;
  sources: Sources;
  forges: Forges;
  urlPolicy: UrlPolicy;
  metrics: Metrics;
  /** Aborted when the master begins to shut down. */
  stopping: AbortSignal;
  announce: Announce;
}

/** Starts to reconcile, and stops when the signal says that this master leads no longer. */
export type Controller = (master: Master, leading: AbortSignal) => void | Promise<void>;
