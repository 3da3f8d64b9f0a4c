import type { Logger } from 'pino';
import { API_VERSION, keyOf, splitKey } from '../../api/meta.js';
import { digest, legalName } from '../../api/names.js';
import type { Slave, SlaveStatus } from '../../api/slave.js';
import { clip } from '../../formats/clip.js';
import { messageOf } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import { parseFeatures, type Feature } from '../../protocol/extensions.js';
import { parseRegistration } from '../../protocol/registration.js';
import type { Cache } from '../../store/cache.js';
import { changeStatus } from '../../store/change.js';
import { isStoreError, type Store } from '../../store/store.js';
import type { Caller } from '../auth/auth.js';
import { wallTimeOf } from '../clock.js';
import { Memo } from '../memo.js';
import { heartbeatOf, type Settings } from '../settings.js';
import type { Matcher } from './matching.js';
import { Sightings } from './sightings.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  matcher: Matcher;
}

/** A slave that asks for a build, matched against the platforms as they are now. */
export interface Poller {
  namespace: string;
  name: string;
  /** `NAMESPACE/NAME` of its Slave; a pod has none. */
  slaveKey?: string;
  properties: ReadonlyMap<string, string>;
  features: ReadonlySet<Feature>;
  only: readonly string[];
  /** `NAMESPACE/NAME` of the platforms that it matches. */
  platforms: ReadonlySet<string>;
  /** The same for all that can take the same builds. */
  profile: string;
  /** If it matches no platform, the rules that it failed. */
  refusal?: string;
  /** It wants no build, and only says how it is. */
  isNotice: boolean;
  /** Why it cannot work, if it says so. */
  unfit?: string;
}

export interface Poll {
  caller: Caller;
  address: string;
  features: string;
  body: Buffer;
}

/** Its times are moments of `performance.now()`. */
interface Presence {
  seenAt: number;
  writtenAt: number;
  poller?: Poller;
  written?: Poller;
  writing?: boolean;
  /** The last poll may differ from the Slave in `unfit`. Only then is that written, as another replica may know better. */
  fresh?: boolean;
  timer?: NodeJS.Timeout;
}

const REMEMBERED_BYTES = 32 * 1024 * 1024;
/** Two machines that give the same name would otherwise cost a write at every poll. */
const MIN_WRITE_INTERVAL = 2000;
const SHOWN_PLATFORMS = 20;

const addTo = (counts: Map<string, number>, key: string, amount: number): void =>
  void counts.set(key, (counts.get(key) ?? 0) + amount);

export const slaveKeyOf = (namespace: string, name: string): string => `${namespace}/${legalName(name)}`;

/** Knows the slaves: remembers each registration, so that an idle poll needs no parsing, and keeps their resources. */
export class Roster {
  private readonly pollers = new Memo<Poller>(REMEMBERED_BYTES);
  /** How often the platforms of each namespace have changed. */
  private readonly editions = new Map<string, number>();
  private readonly presences = new Map<string, Presence>();
  private readonly sightings: Sightings;
  /** How many Slaves are being created in each namespace. */
  private readonly creating = new Map<string, number>();

  constructor(private readonly parts: Parts) {
    this.sightings = new Sightings(parts.cache);
    parts.cache.on('TargetPlatform', (after, before) => {
      const namespace = (after ?? before)?.metadata.namespace ?? '';
      if (after?.metadata.generation === before?.metadata.generation) return;
      this.pollers.forget(namespace);
      addTo(this.editions, namespace, 1);
    });
    parts.cache.on('Slave', (after, before) => {
      if (!after && before) this.presences.delete(keyOf(before));
    });
  }

  /** Throws an InputError for a registration that cannot be read. */
  async recognize(poll: Poll): Promise<Poller> {
    const { caller, address, features, body } = poll;
    const { namespace } = caller;
    const key = `${caller.user ?? ''}\n${caller.pod?.platform ?? ''}\n${address}\n${features}\n${body.toString('latin1')}`;
    for (;;) {
      const known = this.pollers.get(namespace, key);
      if (known) return known;
      const edition = this.editions.get(namespace);
      const poller = await this.describe(poll);
      if (edition === this.editions.get(namespace)) this.pollers.set(namespace, key, poller, key.length + 1000);
    }
  }

  /** Notes a poll, unless its slave is new and the namespace is full. The slave that is gone longest makes room. */
  async admit(poller: Poller): Promise<boolean> {
    const { namespace, slaveKey } = poller;
    if (slaveKey === undefined) return true;
    while (!this.hasRoomFor(namespace, slaveKey)) {
      const gone = this.longestGone(namespace);
      if (!gone) return false;
      await this.remove(gone);
    }
    this.see(slaveKey, poller);
    return true;
  }

  /** Deletes a Slave, unless it has changed, as by a poll or by being paused. */
  async remove(slave: Slave): Promise<void> {
    const { store, cache } = this.parts;
    try {
      await store.delete(slave);
      cache.remove(slave);
    } catch (error) {
      if (!isStoreError(error, 'Conflict')) throw error;
      const current = await store.get('Slave', slave.metadata.namespace, slave.metadata.name);
      if (current) cache.put(current);
      else cache.remove(slave);
    }
  }

  /** For how long no replica has heard from a slave or, if it has never polled, for how long it has been known. */
  silentFor(slaveKey: string): number {
    return performance.now() - Math.max(this.presences.get(slaveKey)?.seenAt ?? -Infinity, this.sightings.of(slaveKey));
  }

  /** When this replica last heard from a slave, by the wall clock. That is more exact than its status. */
  lastSeen(slaveKey: string): number | undefined {
    const presence = this.presences.get(slaveKey);
    return presence && wallTimeOf(presence.seenAt);
  }

  /** Notes a sign of life. The Slave is written only if it says something new, or has not been for a while. */
  see(slaveKey: string, poller?: Poller): void {
    const now = performance.now();
    const presence = this.presences.get(slaveKey) ?? { seenAt: now, writtenAt: -Infinity };
    this.presences.set(slaveKey, presence);
    presence.seenAt = now;
    presence.poller = poller ?? presence.poller;
    if (poller)
      presence.fresh = poller.unfit !== this.parts.cache.get('Slave', slaveKey)?.status?.unfit || presence.writing;
    this.recordIfDue(slaveKey, presence);
  }

  private recordIfDue(slaveKey: string, presence: Presence): void {
    const now = performance.now();
    const isNews = presence.fresh || presence.poller !== presence.written;
    const due = isNews ? MIN_WRITE_INTERVAL : heartbeatOf(this.parts.settings).interval;
    if (presence.writing || now - presence.writtenAt < due) {
      // Whether it can work must not wait for its next poll, as this one may be held.
      if (presence.fresh)
        presence.timer ??= setTimeout(() => {
          presence.timer = undefined;
          if (this.presences.get(slaveKey) === presence) this.recordIfDue(slaveKey, presence);
        }, MIN_WRITE_INTERVAL).unref();
      return;
    }
    Object.assign(presence, { writing: true, writtenAt: now });
    this.record(slaveKey, presence)
      .catch((error) => this.parts.log.warn({ slave: slaveKey, error: messageOf(error) }, 'Could not record a slave'))
      .finally(() => (presence.writing = false));
  }

  private hasRoomFor(namespace: string, slaveKey: string): boolean {
    const { cache, settings } = this.parts;
    if (this.presences.has(slaveKey) || cache.get('Slave', slaveKey)) return true;
    return cache.count('Slave', namespace) + (this.creating.get(namespace) ?? 0) < settings.limits.slaves;
  }

  /** Among those that are silent. One that is paused stays, or it would come back unpaused. */
  private longestGone(namespace: string): Slave | undefined {
    let longest = heartbeatOf(this.parts.settings).silence;
    let found: Slave | undefined;
    for (const slave of this.parts.cache.all('Slave', namespace)) {
      const silentFor = this.silentFor(keyOf(slave));
      if (!slave.spec.paused && silentFor > longest) [found, longest] = [slave, silentFor];
    }
    return found;
  }

  private async describe({ caller, address, features: announced, body }: Poll): Promise<Poller> {
    const { settings, cache, matcher } = this.parts;
    const { namespace, user, pod } = caller;
    const registration = parseRegistration(decodeText(body), {
      maxProperties: settings.limits.properties,
      maxDepth: settings.limits.xmlDepth,
    });
    const properties = new Map(registration.properties).set('ipnr', address.replace(/^::ffff:(?=\d+\.)/, ''));
    if (user !== undefined) properties.set('user', user);
    const candidates = cache
      .all('TargetPlatform', namespace)
      .filter(({ metadata }) => !pod || metadata.name === pod.platform);
    const matches = await matcher.match(candidates, properties);
    const platforms = matches.filter(({ failures }) => failures.length === 0).map(({ platform }) => keyOf(platform));
    const name = clip(registration.name, 200);
    const features = parseFeatures(announced);
    const reasons = matches
      .slice(0, SHOWN_PLATFORMS)
      .map(({ platform, failures }) => `${platform.metadata.name}: ${failures.join('; ')}`);
    const refusal = [
      `Slave ${name} matches no target platform.`,
      ...(matches.length > 0 ? reasons : ['None is defined.']),
    ];
    return {
      namespace,
      name,
      slaveKey: pod ? undefined : slaveKeyOf(namespace, name),
      properties,
      features,
      only: registration.only,
      platforms: new Set(platforms),
      profile: digest([platforms, [...features], registration.only], 20),
      refusal: platforms.length === 0 ? refusal.join('\n') : undefined,
      isNotice: registration.notice !== undefined,
      unfit: registration.notice?.unfit && clip(registration.notice.unfit, 500),
    };
  }

  private async record(slaveKey: string, presence: Presence): Promise<void> {
    const { poller, seenAt, fresh } = presence;
    presence.fresh = false;
    const slave = this.parts.cache.get('Slave', slaveKey) ?? (poller && (await this.register(slaveKey)));
    if (!slave) return;
    const facts: SlaveStatus | undefined = poller && {
      name: poller.name,
      properties: Object.fromEntries(poller.properties),
      features: [...poller.features],
      only: poller.only.length > 0 ? [...poller.only] : undefined,
      ...(fresh && { unfit: poller.unfit }),
    };
    // A poller is made anew when a platform changes, which is no reason to write every Slave.
    const recordedAt = slave.status?.lastSeen ? this.sightings.of(slaveKey) : -Infinity;
    const recent = seenAt - recordedAt < heartbeatOf(this.parts.settings).interval / 2;
    const lastSeen = new Date(wallTimeOf(seenAt)).toISOString();
    await changeStatus(this.parts, slave, { ...facts, ...(!recent && { lastSeen }) });
    presence.written = poller;
    if (recent) presence.writtenAt = Math.min(presence.writtenAt, recordedAt);
  }

  private async register(slaveKey: string): Promise<Slave | undefined> {
    const { store } = this.parts;
    const [namespace, name] = splitKey(slaveKey);
    addTo(this.creating, namespace, 1);
    try {
      const slave = await store.create({
        apiVersion: API_VERSION,
        kind: 'Slave',
        metadata: { name, namespace },
        spec: {},
      });
      this.parts.cache.put(slave);
      return slave;
    } catch (error) {
      if (!isStoreError(error, 'AlreadyExists')) throw error;
      return await store.get('Slave', namespace, name);
    } finally {
      addTo(this.creating, namespace, -1);
    }
  }
}
