import type { Logger } from 'pino';
import type { AdmittedBuild } from '../../api/build.js';
import { messageOf } from '../../formats/errors.js';
import type { Cache } from '../../store/cache.js';
import type { Builds } from '../builds/builds.js';
import { ifStill } from '../builds/transitions.js';
import { heartbeatOf, type Settings } from '../settings.js';
import { slaveKeyOf, type Roster } from './roster.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
  builds: Builds;
  roster: Roster;
  stopping: AbortSignal;
}

/** Follows running builds: when each was last heard from, and who waits for its end. */
export class Activity {
  private readonly heard = new Map<string, number>();
  private readonly writing = new Set<string>();
  private readonly waiting = new Map<string, Set<() => void>>();

  constructor(private readonly parts: Parts) {
    parts.cache.on('Build', (after, before) => {
      if (before?.status?.phase !== 'Running') return;
      if (after?.status?.phase === 'Running' && after.status.attempt === before.status.attempt) return;
      this.heard.delete(before.metadata.uid);
      for (const wake of this.waiting.get(before.metadata.uid) ?? []) wake();
    });
    parts.stopping.addEventListener('abort', () => {
      for (const wakes of this.waiting.values()) for (const wake of wakes) wake();
    });
  }

  lastHeard({ metadata, status }: AdmittedBuild): number {
    return Math.max(this.heard.get(metadata.uid) ?? 0, Date.parse(status.lastActivity ?? '') || 0);
  }

  /** Notes a sign of life. Now and then it is written down, for a leader that is another replica. */
  hear(build: AdmittedBuild): void {
    const { settings, builds, roster, log } = this.parts;
    const { metadata, status } = build;
    const now = Date.now();
    this.heard.set(metadata.uid, now);
    if (status.slave && !status.slave.pod) roster.see(slaveKeyOf(metadata.namespace, status.slave.name));
    const recent = now - Date.parse(status.lastActivity ?? '') < heartbeatOf(settings).interval;
    if (recent || settings.slaveTimeout === 0 || this.writing.has(metadata.uid)) return;
    this.writing.add(metadata.uid);
    builds
      .change(
        build,
        ifStill(build, (current) => ({ ...current.status, lastActivity: new Date(now).toISOString() })),
        0,
      )
      .catch((error) => log.warn({ number: status.number, error: messageOf(error) }, 'Could not record a heartbeat'))
      .finally(() => this.writing.delete(metadata.uid));
  }

  /** Calls back once, when this attempt is over or the master stops. The result calls that off. */
  onEnd({ metadata }: AdmittedBuild, wake: () => void): () => void {
    const wakes = this.waiting.get(metadata.uid) ?? new Set<() => void>();
    this.waiting.set(metadata.uid, wakes.add(wake));
    return () => {
      if (wakes.delete(wake) && wakes.size === 0) this.waiting.delete(metadata.uid);
    };
  }
}
