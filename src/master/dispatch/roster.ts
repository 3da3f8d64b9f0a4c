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
import { heartbeatOf, type Settings } from '../settings.js';
import type { Matcher } from './matching.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  matcher: Matcher;
}

/** A slave that asks for a build, matched against the platforms as they are now. */
export interface Poller {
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
}

export interface Poll {
  caller: Caller;
  address: string;
  features: string;
  body: Buffer;
}

interface Presence {
  seenAt: number;
  writtenAt: number;
  poller?: Poller;
  written?: Poller;
  writing?: boolean;
}

const REMEMBERED_BYTES = 32 * 1024 * 1024;
/** Two machines that give the same name would otherwise cost a write at every poll. */
const MIN_WRITE_INTERVAL = 2000;
const SHOWN_PLATFORMS = 20;

export const slaveKeyOf = (namespace: string, name: string): string => `${namespace}/${legalName(name)}`;

/** Knows the slaves: remembers each registration, so that an idle poll needs no parsing, and keeps their resources. */
export class Roster {
  private readonly pollers = new Map<string, Poller>();
  private remembered = 0;
  private readonly presences = new Map<string, Presence>();
  private creating = 0;

  constructor(private readonly parts: Parts) {
    parts.cache.on('TargetPlatform', (after, before) => {
      if (after?.metadata.generation !== before?.metadata.generation) this.forget();
    });
    parts.cache.on('Slave', (after, before) => {
      if (!after && before) this.presences.delete(keyOf(before));
    });
  }

  /** Throws an InputError for a registration that cannot be read. */
  recognize(poll: Poll): Poller {
    const { caller, address, features, body } = poll;
    const key = `${caller.namespace}\n${caller.user ?? ''}\n${caller.pod?.platform ?? ''}\n${address}\n${features}\n${body.toString('latin1')}`;
    let poller = this.pollers.get(key);
    if (!poller) {
      if ((this.remembered += key.length + 1000) > REMEMBERED_BYTES) this.forget();
      this.pollers.set(key, (poller = this.describe(poll)));
    }
    return poller;
  }

  hasRoomFor({ slaveKey }: Poller): boolean {
    const { cache, settings } = this.parts;
    if (slaveKey === undefined || this.presences.has(slaveKey) || cache.get('Slave', slaveKey)) return true;
    return cache.count('Slave') + this.creating < settings.limits.slaves;
  }

  /** When this replica last heard from a slave, which is more exact than its status. */
  lastSeen(slaveKey: string): number | undefined {
    return this.presences.get(slaveKey)?.seenAt;
  }

  /** Notes a sign of life. The Slave is written only if it says something new, or has not been for a while. */
  see(slaveKey: string, poller?: Poller): void {
    const now = Date.now();
    const presence = this.presences.get(slaveKey) ?? { seenAt: now, writtenAt: 0 };
    this.presences.set(slaveKey, presence);
    presence.seenAt = now;
    presence.poller = poller ?? presence.poller;
    const due = presence.poller === presence.written ? heartbeatOf(this.parts.settings).interval : MIN_WRITE_INTERVAL;
    if (presence.writing || now - presence.writtenAt < due) return;
    Object.assign(presence, { writing: true, writtenAt: now });
    this.record(slaveKey, presence)
      .catch((error) => this.parts.log.warn({ slave: slaveKey, error: messageOf(error) }, 'Could not record a slave'))
      .finally(() => (presence.writing = false));
  }

  private forget(): void {
    this.pollers.clear();
    this.remembered = 0;
  }

  private describe({ caller, address, features: announced, body }: Poll): Poller {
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
    const matches = matcher.match(candidates, properties);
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
      name,
      slaveKey: pod ? undefined : slaveKeyOf(namespace, name),
      properties,
      features,
      only: registration.only,
      platforms: new Set(platforms),
      profile: digest([platforms, [...features], registration.only], 20),
      refusal: platforms.length === 0 ? refusal.join('\n') : undefined,
    };
  }

  private async record(slaveKey: string, presence: Presence): Promise<void> {
    const { poller, seenAt } = presence;
    const slave = this.parts.cache.get('Slave', slaveKey) ?? (poller && (await this.register(slaveKey)));
    if (!slave) return;
    const facts: SlaveStatus | undefined = poller && {
      name: poller.name,
      properties: Object.fromEntries(poller.properties),
      features: [...poller.features],
      only: poller.only.length > 0 ? [...poller.only] : undefined,
    };
    // A poller is made anew when a platform changes, which is no reason to write every Slave.
    const recent = seenAt - Date.parse(slave.status?.lastSeen ?? '') < heartbeatOf(this.parts.settings).interval / 2;
    await changeStatus(this.parts, slave, { ...facts, ...(!recent && { lastSeen: new Date(seenAt).toISOString() }) });
    presence.written = poller;
    if (recent) presence.writtenAt = Math.min(presence.writtenAt, Date.parse(slave.status?.lastSeen ?? ''));
  }

  private async register(slaveKey: string): Promise<Slave | undefined> {
    const { store } = this.parts;
    const [namespace, name] = splitKey(slaveKey);
    this.creating++;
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
      this.creating--;
    }
  }
}
