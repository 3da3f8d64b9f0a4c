import { setMaxListeners } from 'node:events';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import type { Logger } from 'pino';
import { keyOf } from '../api/meta.js';
import { Forges } from '../forges/forges.js';
import { InputError, messageOf } from '../formats/errors.js';
import { Auth, type IsLivePod } from '../master/auth/auth.js';
import { Signer } from '../master/auth/signer.js';
import { Builds } from '../master/builds/builds.js';
import { Recipes } from '../master/builds/recipes.js';
import { Activity } from '../master/dispatch/activity.js';
import { Matcher } from '../master/dispatch/matching.js';
import { BuildQueue } from '../master/dispatch/queue.js';
import { Roster } from '../master/dispatch/roster.js';
import type { Announce } from '../master/events.js';
import { History } from '../master/history/history.js';
import { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import { Sources } from '../sources/sources.js';
import { UrlPolicy } from '../sources/url-policy.js';
import type { Blobs } from '../store/blobs.js';
import { Cache } from '../store/cache.js';
import { stampFormat } from '../store/layout.js';
import type { Store } from '../store/store.js';
import { CONTROLLERS } from './controllers.js';
import { addGauges } from './gauges.js';
import type { Controller, Master } from './master.js';
import { metered } from './metered-store.js';
import { createServer } from './server.js';

export interface MasterOptions {
  settings: Settings;
  log: Logger;
  store: Store;
  blobs: Blobs;
  /** Records an Event. It must not throw or wait. */
  recordEvent?: Announce;
  isLivePod?: IsLivePod;
  /** To run on the leader, besides those of both kinds of master. */
  controllers?: Controller[];
}

export interface RunningMaster {
  master: Master;
  /** Where it listens, as a process on the same machine reaches it. */
  url: string;
  /** Starts the controllers, which run until the signal or until the master stops. It can be called again after that. */
  lead(signal?: AbortSignal): Promise<void>;
  /** Answers the polls that wait, lets other requests finish for a while, and stops. The store is left open. */
  stop(): Promise<void>;
}

const DRAIN_TIME = 20_000;

async function assemble(
  { settings, log, blobs, recordEvent, ...options }: MasterOptions,
  stopping: AbortSignal,
): Promise<Master> {
  await stampFormat(blobs);
  const metrics = new Metrics();
  const urlPolicy = new UrlPolicy({ allow: settings.allowUrls, allowLocal: settings.allowLocalSources });
  const announce: Announce = (resource, event) => {
    const fields = { kind: resource.kind, name: keyOf(resource), reason: event.reason, detail: event.message };
    if (event.type === 'Warning') log.warn(fields, 'Needs attention');
    else log.info(fields, event.user === undefined ? 'Recovered' : 'Done on request');
    recordEvent?.(resource, event);
  };
  const base = {
    ...{ settings, log, blobs, metrics, urlPolicy, stopping, announce },
    store: metered(options.store, metrics),
    cache: new Cache(),
    recipes: new Recipes(blobs, settings.limits),
    matcher: new Matcher(settings.limits.ruleTime),
    sources: new Sources({ dir: path.join(settings.dataDir, 'repositories'), policy: urlPolicy }),
  };
  // Each of these listens to the cache, and relies on those before it having heard of a change first.
  const known = {
    ...base,
    builds: new Builds(base),
    roster: new Roster(base),
    forges: new Forges(base),
    auth: new Auth(base, await Signer.open(blobs)),
  };
  const master = { ...known, history: new History(known), queue: new BuildQueue(known), activity: new Activity(known) };
  addGauges(master);
  await master.cache.follow(master.store);
  return master;
}

/** Resolves once everything stored is in the cache and the server listens. */
export async function startMaster(options: MasterOptions): Promise<RunningMaster> {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const master = await assemble(options, stopping.signal);
  const { host, port } = master.settings;
  const server = await createServer(master, options.isLivePod);
  try {
    await server.listen({ host, port, backlog: 4096 });
  } catch (error) {
    throw new InputError(`cannot listen on ${host}:${port}: ${messageOf(error)}`);
  }
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  const terms = new Set<AbortController>();
  return {
    master,
    url: `http://${reachable}:${(server.server.address() as AddressInfo).port}`,
    async lead(signal) {
      if (signal?.aborted || stopping.signal.aborted) return;
      const term = new AbortController();
      setMaxListeners(0, term.signal);
      terms.add(term);
      signal?.addEventListener('abort', () => terms.delete(term) && term.abort());
      for (const start of [...CONTROLLERS, ...(options.controllers ?? [])]) await start(master, term.signal);
    },
    async stop() {
      stopping.abort();
      for (const term of terms) term.abort();
      // A connection that was busy when closing began would otherwise stay open, idle, until the deadline.
      const sweep = setInterval(() => server.server.closeIdleConnections(), 20);
      const deadline = setTimeout(() => server.server.closeAllConnections(), DRAIN_TIME);
      master.sources.close();
      await server.close();
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
