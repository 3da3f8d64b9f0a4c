/**
 * Brings a backup back into a running master. Nothing is written until all of it has been checked. Then the namespace's
 * configurations are marked, which stops every replica's work on them, and the marks go last. So a restore that is cut off
 * leaves a namespace that builds nothing, and can be repeated.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { firstUidOf, type RestoreResult } from '../../api/backup.js';
import { isFinished, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { Draft } from '../../api/kinds.js';
import { Annotation, ownerReferenceTo, type ConfigMap, type OwnerReference } from '../../api/meta.js';
import type { Slave } from '../../api/slave.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildPrefix, buildsOf, nextNumberIn, STATE, stateWith } from '../../store/layout.js';
import { isStoreError, type Store } from '../../store/store.js';
import type { Builds } from '../builds/builds.js';
import { HttpError } from '../http.js';
import type { Settings } from '../settings.js';
import { bytesOf, readArchive, RESOURCES, type Member } from './archive.js';
import { checkFor } from './blobs.js';
import { blobIn, idOf, inspect, resourceIn, restoredStatusOf } from './contents.js';
import type { Contents, Definition, Saved } from './contents.js';
import { CREATED, FOUND, planRestore, type Plan, type Target } from './plan.js';
import { forEach, Tasks } from './tasks.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  stopping: AbortSignal;
}

/** Gives the archive from its start, as often as it is asked. */
export type Archive = () => AsyncIterable<Uint8Array>;

/** For other replicas to hear of a change, and for writes that had begun before it to end. */
const SETTLE = 1000;
/** Smaller blobs are held in memory, so that several can be written at once. */
const SMALL = 256 * 1024;
const LARGEST_CHECKED = 64 * 1024 * 1024;

function marked<T extends Saved | Draft<Saved>>(resource: T, mark: string | undefined): T {
  const { [Annotation.restoring]: _, ...others } = resource.metadata.annotations ?? {};
  const annotations = mark ? { ...others, [Annotation.restoring]: mark } : others;
  return { ...resource, metadata: { ...resource.metadata, annotations } };
}

async function targetOf({ store, cache, blobs, builds }: Parts, namespace: string): Promise<Target> {
  const kinds = ['Recipe', 'TargetPlatform', 'BuildConfiguration'] as const;
  const lists = await Promise.all(kinds.map((kind) => store.list(kind, namespace)));
  const numbers = (await blobs.list(buildsOf(namespace))).map(Number);
  const next = nextNumberIn(await store.get('ConfigMap', namespace, STATE));
  await builds.relist(namespace);
  const foreign = numbers.filter((number) => number >= next && !builds.index.byNumber(namespace, number));
  return {
    definitions: lists.flatMap<Definition>(({ items }) => items),
    builds: cache.all('Build', namespace),
    foreign,
  };
}

class Restore {
  /** What builds can belong to, as it is stored now. */
  readonly #owners = new Map<string, OwnerReference>();

  constructor(
    private readonly parts: Parts,
    private readonly namespace: string,
    private readonly contents: Contents,
    private readonly plan: Plan,
  ) {}

  /** Gives the next build's number. */
  async run(target: Target, archive: Archive): Promise<number> {
    const { parts, namespace, contents, plan } = this;
    // First, as only this can be refused for lack of rights.
    for (const definition of plan.create) await this.#define(definition);
    const { items: configurations } = await parts.store.list('BuildConfiguration', namespace);
    await forEach(configurations, (each) =>
      this.#change(each, (it) =>
        parts.store.update(marked(it, it.metadata.annotations?.[Annotation.restoring] ?? FOUND)),
      ),
    );
    for (const each of configurations) this.#owners.set(idOf(each), ownerReferenceTo(each));
    const next = await this.#raiseCounter(target);

    await this.#deleteBuilds();
    if (target.definitions.length + target.builds.length > 0) {
      await sleep(SETTLE);
      await this.#deleteBuilds();
    }
    await parts.blobs.remove(namespace);
    await this.#unpack(archive, configurations);

    const builds = [...plan.builds].flatMap((name) => contents.outlines.get(name) ?? []);
    // A shard is taken for a stray one unless its whole is there.
    for (const some of [builds.filter(({ spec }) => !spec.shard), builds.filter(({ spec }) => spec.shard)])
      await forEach(some, (build) => this.#release(build));
    for (const slave of contents.definitions) if (slave.kind === 'Slave' && slave.spec.paused) await this.#pause(slave);
    const at = new Date().toISOString();
    await forEach(configurations, (each) => this.#restoreStatus(each, at));
    if (parts.settings.onKubernetes) await sleep(SETTLE);
    await forEach(configurations, (each) => this.#change(each, (it) => parts.store.update(marked(it, undefined))));
    return next;
  }

  #draftOf<T extends Saved>({ apiVersion, kind, metadata, spec }: T): Draft<T> {
    const { name, labels, annotations } = metadata;
    return { apiVersion, kind, metadata: { name, namespace: this.namespace, labels, annotations }, spec } as Draft<T>;
  }

  /** Writes the newest version, although others may write too. */
  async #change<T extends Saved>({ kind, metadata }: T, write: (current: T) => Promise<T>): Promise<void> {
    const { store, cache, stopping } = this.parts;
    for (;;) {
      if (stopping.aborted) throw new HttpError(503, 'The master is stopping');
      try {
        const current = (await store.get(kind, this.namespace, metadata.name)) as T | undefined;
        return current && cache.put(await write(current));
      } catch (error) {
        if (!isStoreError(error, 'Conflict', 'NotFound')) throw error;
      }
    }
  }

  async #define(definition: Definition): Promise<void> {
    const { store, cache } = this.parts;
    // `bitten serve` deletes what says that it is from a manifest, and is in none.
    const { [Annotation.manifest]: _, ...annotations } = definition.metadata.annotations ?? {};
    const draft = this.#draftOf({ ...definition, metadata: { ...definition.metadata, annotations } });
    try {
      cache.put(await store.create(draft.kind === 'BuildConfiguration' ? marked(draft, CREATED) : draft));
    } catch (error) {
      if (!isStoreError(error, 'AlreadyExists')) throw error;
    }
  }

  async #raiseCounter({ foreign }: Target): Promise<number> {
    const { store } = this.parts;
    const used = [...foreign, ...[...this.contents.outlines.values()].map(({ status }) => status?.number ?? 0)];
    const least = used.reduce((most, number) => Math.max(most, number + 1), this.contents.nextBuildNumber);
    for (;;) {
      const state = await store.get('ConfigMap', this.namespace, STATE);
      const next = Math.max(least, nextNumberIn(state), 1);
      try {
        const raised = stateWith(this.namespace, next, state);
        await (state ? store.update(raised as ConfigMap) : store.create(raised));
        return next;
      } catch (error) {
        if (!isStoreError(error, 'Conflict', 'AlreadyExists', 'NotFound')) throw error;
      }
    }
  }

  /** From the store, as the cache lacks those of a restore that was cut off. */
  async #deleteBuilds(): Promise<void> {
    const { store, builds } = this.parts;
    let position: string | undefined;
    do {
      const page = await store.list('Build', this.namespace, { limit: 100, continue: position });
      await forEach(page.items, async (listed) => {
        for (let build: Build | undefined = listed; build; build = await builds.fetch(listed))
          await builds.delete(build);
      });
      position = page.continue;
    } while (position);
  }

  async #unpack(archive: Archive, configurations: BuildConfiguration[]): Promise<void> {
    const { parts, namespace, contents, plan } = this;
    const finished = [...plan.builds].flatMap((name) => contents.outlines.get(name) ?? []).filter(isFinished);
    const folders = new Set(finished.map(({ status }) => buildPrefix(namespace, status?.number ?? 0)));
    const tasks = new Tasks();
    const visit = async (member: Member): Promise<void> => {
      if (parts.stopping.aborted) throw new HttpError(503, 'The master is stopping');
      if (member.name.startsWith(RESOURCES)) {
        const resource = await resourceIn(member);
        if (resource.kind === 'Build' && plan.builds.has(resource.metadata.name))
          await tasks.add(() => this.#create(resource));
        return;
      }
      const key = `${namespace}/${blobIn(member)}`;
      if (key.startsWith(`${buildsOf(namespace)}/`) && !folders.has(key.split('/', 3).join('/'))) return;
      const check = checkFor(blobIn(member), configurations);
      if (check && member.size > LARGEST_CHECKED) return;
      if (!check && member.size > SMALL) return void (await parts.blobs.put(key, member.content));
      const given = await bytesOf(member);
      const content = check ? check(given) : given;
      if (content) await tasks.add(() => parts.blobs.put(key, content));
    };
    await readArchive(archive(), visit).finally(() => tasks.finish());
  }

  /** Marked, or the leader would admit it before it has its status. */
  async #create(build: Build): Promise<void> {
    const { store } = this.parts;
    const created = await store.create(marked(this.#draftOf(build), CREATED));
    this.#owners.set(idOf(created), ownerReferenceTo(created));
    const status = restoredStatusOf(build, created.metadata.generation);
    if (status) await store.updateStatus<Build>({ ...created, status });
  }

  #release(build: Build): Promise<void> {
    const { metadata, spec } = build;
    const [had] = metadata.ownerReferences ?? [];
    const owner =
      had && this.#owners.get(spec.shard ? `Build/${had.name}` : `BuildConfiguration/${spec.configuration}`);
    return this.#change(build, (it) =>
      this.parts.store.update(
        marked({ ...it, metadata: { ...it.metadata, ownerReferences: owner && [owner] } }, undefined),
      ),
    );
  }

  /** Any other slave registers anew when it polls. */
  async #pause(slave: Slave): Promise<void> {
    await this.#define(slave);
    await this.#change(slave, (it) => this.parts.store.update<Slave>({ ...it, spec: { ...it.spec, paused: true } }));
  }

  /** One that the backup lacks has lost its builds, and so forgets what it has queued. */
  #restoreStatus(configuration: BuildConfiguration, at: string): Promise<void> {
    const saved = this.contents.definitions.find((it): it is BuildConfiguration => idOf(it) === idOf(configuration));
    const { conditions, observedGeneration, forgeProblem, ...kept } = saved?.status ?? {};
    const status = { ...kept, restored: { at, uid: firstUidOf(saved ?? configuration) } };
    return this.#change(configuration, (it) => this.parts.store.updateStatus<BuildConfiguration>({ ...it, status }));
  }
}

/** Checks a backup against a namespace, and gives what restores it. */
export async function prepareRestore(
  parts: Parts,
  namespace: string,
  archive: Archive,
  replace: boolean,
): Promise<() => Promise<RestoreResult>> {
  const contents = await inspect(archive());
  const target = await targetOf(parts, namespace);
  const plan = planRestore(parts.settings, target, contents, replace);
  return async () => ({
    nextBuildNumber: await new Restore(parts, namespace, contents, plan).run(target, archive),
    namespace: contents.namespace,
    madeAt: contents.madeAt,
    builds: plan.builds.size,
    requeued: [...contents.outlines].filter(([name, build]) => plan.builds.has(name) && !isFinished(build)).length,
    removed: target.builds.length,
    created: plan.create.map(idOf),
    leftOut: plan.leftOut.map(idOf),
  });
}
