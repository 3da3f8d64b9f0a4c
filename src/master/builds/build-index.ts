import { isAdmitted, type AdmittedBuild } from '../../api/build.js';
import { isWhole, wholeUidOf } from '../../api/shards.js';
import type { Cache } from '../../store/cache.js';

export type Stage = 'pending' | 'running' | 'finished';

const REMEMBERED_DELETIONS = 1000;

const stageOf = ({ status }: AdmittedBuild): Stage =>
  status.phase === 'Pending' ? 'pending' : status.phase === 'Running' ? 'running' : 'finished';

/** `NAMESPACE/NAME` of a build's configuration. */
export const configurationKeyOf = ({ metadata, spec }: Pick<AdmittedBuild, 'metadata' | 'spec'>): string =>
  `${metadata.namespace}/${spec.configuration}`;
export const platformKeyOf = ({ metadata, spec }: Pick<AdmittedBuild, 'metadata' | 'spec'>): string =>
  `${metadata.namespace}/${spec.platform}`;

/**
 * Finds the cached builds that have been admitted, at a cost that does not grow with the others. Its lists and counts
 * are of builds as people see them, without shards, unless they say otherwise.
 */
export class BuildIndex {
  private readonly numbers = new Map<string, AdmittedBuild>();
  /** How many attempts that are over each owner has had. */
  private readonly former = new Map<string, number>();
  private readonly pods = new Map<string, AdmittedBuild>();
  private readonly groups = new Map<string, Map<string, AdmittedBuild>>();
  private readonly deleted = new Map<string, AdmittedBuild>();

  constructor(cache: Cache) {
    cache.on('Build', (after, before) => {
      if (isAdmitted(before)) this.drop(before, after === undefined);
      if (isAdmitted(after)) this.add(after);
    });
  }

  byNumber(namespace: string, number: number): AdmittedBuild | undefined {
    return this.numbers.get(`${namespace}/${number}`);
  }

  /** The last state of a build that was deleted while a slave might still be at work on it. */
  deletedByNumber(namespace: string, number: number): AdmittedBuild | undefined {
    return this.deleted.get(`${namespace}/${number}`);
  }

  runningFor(owner: string): AdmittedBuild[] {
    return this.of(ownerScope(owner), 'running');
  }

  /** Whether an attempt of this owner has ended, or been taken from it. */
  isFormerOwner(owner: string): boolean {
    return this.former.has(owner);
  }

  /** The build whose current or last attempt was in this pod. */
  byPod(namespace: string, pod: string): AdmittedBuild | undefined {
    return this.pods.get(`${namespace}/${pod}`);
  }

  /** The builds of a configuration (`NAMESPACE/NAME`) or namespace in these stages, in no particular order. */
  of(configurationKey: string, ...stages: Stage[]): AdmittedBuild[] {
    // Not flatMap, which copies a long history element by element.
    const groups = stages.map((stage) => [...(this.groups.get(`${stage} ${configurationKey}`)?.values() ?? [])]);
    return ([] as AdmittedBuild[]).concat(...groups);
  }

  /** The same as slaves see them: with shards in place of their wholes. `*` is all configurations. */
  forSlaves(scope: string, ...stages: Stage[]): AdmittedBuild[] {
    return this.of(scope, ...stages)
      .filter((build) => !isWhole(build))
      .concat(this.of(shardScope(scope), ...stages));
  }

  /** The uids of a configuration's builds that count for `maxConcurrent`. A whole does from its first shard's start on. */
  begun(configurationKey: string): Set<string> {
    const running = [...this.of(configurationKey, 'running'), ...this.of(shardScope(configurationKey), 'running')];
    return new Set(running.map(wholeUidOf));
  }

  hasWaitingShards(configurationKey: string): boolean {
    return this.count('pending', shardScope(configurationKey)) > 0;
  }

  /** Some of those builds, at a cost that does not grow with the rest. */
  some(scope: string, stage: Stage, most: number): AdmittedBuild[] {
    const found: AdmittedBuild[] = [];
    for (const build of this.groups.get(`${stage} ${scope}`)?.values() ?? []) if (found.push(build) >= most) break;
    return found;
  }

  /** The builds of all configurations in a stage. */
  all(stage: Stage): AdmittedBuild[] {
    return this.of('*', stage);
  }

  count(stage: Stage, configurationKey = '*'): number {
    return this.groups.get(`${stage} ${configurationKey}`)?.size ?? 0;
  }

  private add(build: AdmittedBuild): void {
    this.numbers.set(numberKeyOf(build), build);
    if (build.status.slave?.pod) this.pods.set(podKeyOf(build), build);
    this.countFormerOwners(build, 1);
    for (const key of groupKeysOf(build)) {
      this.groups.set(key, (this.groups.get(key) ?? new Map<string, AdmittedBuild>()).set(build.metadata.uid, build));
    }
  }

  private drop(build: AdmittedBuild, deleted: boolean): void {
    const owner = build.status.slave?.owner ?? '';
    this.numbers.delete(numberKeyOf(build));
    this.pods.delete(podKeyOf(build));
    this.countFormerOwners(build, -1);
    for (const key of groupKeysOf(build)) {
      this.groups.get(key)?.delete(build.metadata.uid);
      if (this.groups.get(key)?.size === 0) this.groups.delete(key);
    }
    if (deleted && owner && build.status.phase !== 'Succeeded') this.deleted.set(numberKeyOf(build), build);
    if (this.deleted.size > REMEMBERED_DELETIONS) this.deleted.delete(this.deleted.keys().next().value as string);
  }

  private countFormerOwners({ status: { phase, slave, formerOwners = [] } }: AdmittedBuild, change: number): void {
    for (const owner of phase !== 'Running' && slave ? [...formerOwners, slave.owner] : formerOwners) {
      const count = (this.former.get(owner) ?? 0) + change;
      if (count > 0) this.former.set(owner, count);
      else this.former.delete(owner);
    }
  }
}

const numberKeyOf = ({ metadata, status }: AdmittedBuild): string => `${metadata.namespace}/${status.number}`;
const podKeyOf = ({ metadata, status }: AdmittedBuild): string => `${metadata.namespace}/${status.slave?.pod}`;
const ownerScope = (owner: string): string => `owner:${owner}`;
const shardScope = (scope: string): string => `shards:${scope}`;

function groupKeysOf(build: AdmittedBuild): string[] {
  const { phase, slave } = build.status;
  const owner = phase === 'Running' && slave ? [ownerScope(slave.owner)] : [];
  const scopes = ['*', build.metadata.namespace, configurationKeyOf(build)];
  return [...(build.spec.shard ? scopes.map(shardScope) : scopes), ...owner].map(
    (scope) => `${stageOf(build)} ${scope}`,
  );
}
