/** Commit statuses that a forge shows as pending, and that the usual delivery of a result may never end. */
import { isFinished, type AdmittedBuild } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import { lacksPlan } from './plan.js';

export interface AbandonedStatus {
  /** As the forge is to be told of it. */
  build: AdmittedBuild;
  target: string;
  /** As it was when the status was begun. */
  configuration: BuildConfiguration;
}

const DELETED = { phase: 'Cancelled', reason: 'Cancelled', message: 'It was deleted before it had a result' } as const;

export class BegunStatuses {
  /** By the build's uid, then by target. */
  readonly #begun = new Map<string, Map<string, BuildConfiguration>>();

  /** Notes a build's new state, and gives the statuses that it will not end: it, or their entry of `notify`, is gone. */
  see(build: AdmittedBuild, configuration: BuildConfiguration | undefined, deleted: boolean): AbandonedStatus[] {
    const { uid } = build.metadata;
    const deliveries = build.status.notifications ?? [];
    const begun = this.#begun.get(uid) ?? new Map<string, BuildConfiguration>();
    for (const { target, start } of deliveries)
      if (start && configuration && !begun.has(target)) begun.set(target, configuration);

    const abandoned: AbandonedStatus[] = [];
    for (const [target, before] of deleted || (isFinished(build) && !lacksPlan(build)) ? begun : []) {
      const state = deliveries.find((each) => each.target === target && !each.start)?.state;
      if (state === 'pending' && !deleted) continue;
      begun.delete(target);
      const status = isFinished(build) ? build.status : { ...build.status, ...DELETED };
      if (state !== 'sent' && state !== 'failed')
        abandoned.push({ build: { ...build, status }, target, configuration: before });
    }
    if (begun.size > 0) this.#begun.set(uid, begun);
    else this.#begun.delete(uid);
    return abandoned;
  }
}
