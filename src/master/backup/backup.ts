/**
 * Writes a namespace into an archive while builds go on. There is no snapshot, so the order does its work: what says that
 * a build exists is read before the builds, and what a build refers to is read after it.
 */
import type { Writable } from 'node:stream';
import { isAdmitted, isFinished, type Build } from '../../api/build.js';
import { KINDS, type CustomKind, type Resources } from '../../api/kinds.js';
import { keyOf } from '../../api/meta.js';
import { isSafeKey, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildPrefix, buildsOf, configurationsOf, nextNumberIn, STATE, trendKey } from '../../store/layout.js';
import { spooled } from '../../store/s3-spool.js';
import type { Store } from '../../store/store.js';
import { VERSION } from '../../version.js';
import type { Builds } from '../builds/builds.js';
import type { Settings } from '../settings.js';
import { ArchiveWriter, BLOBS, FIRST, FORMAT, LAST, RESOURCES, type Closing, type Opening } from './archive.js';
import { forEach } from './tasks.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
}

const READS = 3;

class Backup {
  readonly #archive: ArchiveWriter;

  constructor(
    private readonly parts: Parts,
    private readonly namespace: string,
    output: Writable,
  ) {
    this.#archive = new ArchiveWriter(output);
  }

  async write(): Promise<void> {
    const { parts, namespace } = this;
    const opening = { format: FORMAT, release: VERSION, namespace, madeAt: new Date().toISOString() };
    await this.#archive.addJson(FIRST, opening satisfies Opening);
    for (const kind of ['Recipe', 'TargetPlatform', 'Slave'] as const) await this.#addAll(kind);
    const configurations = await this.#addAll('BuildConfiguration');

    const names = await this.#list(configurationsOf(namespace));
    // A trend gets a build's point when that is pruned, so a build that the backup misses is in it.
    const trends = new Set(names.map((name) => trendKey(namespace, name)));
    await forEach(names, (name) => this.#addBlobs(`${configurationsOf(namespace)}/${name}`, trends));
    const builds = await this.#addBuilds();
    await forEach(trends, (key) => this.#addBlob(key));
    for (const folder of (await this.#list(namespace)).map((name) => `${namespace}/${name}`)) {
      if (folder === buildsOf(namespace) || folder === configurationsOf(namespace)) continue;
      await forEach(await this.#list(folder), (name) => this.#addBlobs(`${folder}/${name}`));
    }

    const nextBuildNumber = nextNumberIn(await parts.store.get('ConfigMap', namespace, STATE));
    if (parts.cache.isRestoring(namespace)) throw new Error('A restore has begun meanwhile');
    const { members } = this.#archive;
    await this.#archive.addJson(LAST, { members, configurations, builds, nextBuildNumber } satisfies Closing);
    this.#archive.end();
  }

  #addResource(resource: Resources[CustomKind]): Promise<void> {
    return this.#archive.addJson(`${RESOURCES}${KINDS[resource.kind].plural}/${resource.metadata.name}.json`, resource);
  }

  async #addAll(kind: Exclude<CustomKind, 'Build'>): Promise<number> {
    const { items } = await this.parts.store.list(kind, this.namespace);
    for (const resource of items) await this.#addResource(resource);
    return items.length;
  }

  async #addBuilds(): Promise<number> {
    const { cache, builds } = this.parts;
    await builds.relist(this.namespace);
    const all = cache.all('Build', this.namespace);
    let added = 0;
    const add = async (listed: Build): Promise<void> => {
      const build = await builds.fetch(listed);
      if (!build) return;
      // Any other starts again when it is restored.
      if (isAdmitted(build) && isFinished(build)) {
        await this.#addBlobs(buildPrefix(this.namespace, build.status.number));
        // It has been pruned meanwhile, and some of its blobs with it.
        if (!cache.get('Build', keyOf(build))) return;
      }
      await this.#addResource(build);
      added++;
    };
    // Shards come last, so that those of a whole that has ended have ended too.
    const shards = all.filter(({ spec }) => spec.shard);
    for (const some of [all.filter(({ spec }) => !spec.shard), shards]) await forEach(some, add);
    return added;
  }

  /** Others put files into a volume too, such as the .nfs ones of a network drive. */
  async #list(prefix: string): Promise<string[]> {
    return (await this.parts.blobs.list(prefix)).filter(isSafeKey);
  }

  async #addBlobs(prefix: string, except?: ReadonlySet<string>): Promise<void> {
    if (except?.has(prefix)) return;
    const names = await this.#list(prefix);
    if (names.length === 0) return this.#addBlob(prefix);
    for (const name of names) await this.#addBlobs(`${prefix}/${name}`, except);
  }

  /** A member's size comes before it, and a blob can be replaced or removed at any time, so it is read whole first. */
  async #addBlob(key: string): Promise<void> {
    const { blobs, settings } = this.parts;
    const name = BLOBS + key.slice(this.namespace.length + 1);
    for (let reads = 1, isRead = false; !isRead; reads++) {
      try {
        const content = await blobs.read(key);
        if (!content) return;
        await spooled(settings.dataDir, content, (payload) => {
          isRead = true;
          return this.#archive.add(name, payload.size, payload.content());
        });
      } catch (error) {
        if (isRead || reads === READS) throw error;
      }
    }
  }
}

/** Writes the tar file, and ends `output`. After a failure that is left open. */
export function writeBackup(parts: Parts, namespace: string, output: Writable): Promise<void> {
  return new Backup(parts, namespace, output).write();
}
