import { EventEmitter } from 'node:events';
import type { BuildConfiguration, ForgeSpec } from '../api/configuration.js';
import { secretValue, type Secret } from '../api/meta.js';
import { digest } from '../api/names.js';
import { causeOf } from '../sources/connect.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import type { Store } from '../store/store.js';
import { addressOf, type Address } from './address.js';
import type { Account } from './api.js';
import type { Credentials } from './clients.js';
import { ForgeError, type Forge } from './forge.js';
import type { OpenHeads } from './open-heads.js';

interface Parts {
  store: Pick<Store, 'get'>;
  urlPolicy: UrlPolicy;
}

/** Longer than any wait that a forge can ask for. */
const KEEP_ACCOUNT_MS = 2 * 3600_000;

function credentialsOf(type: ForgeSpec['type'], secret: Secret): Credentials {
  const [token, appId, privateKey] = ['token', 'appId', 'privateKey'].map((key) => secretValue(secret, key)?.trim());
  if (type === 'github' && appId && privateKey) return { appId, privateKey };
  if (token) return { token };
  const other = type === 'github' ? ', nor both appId and privateKey' : '';
  throw new ForgeError(`The Secret has nothing under the key token${other}`);
}

/** Opens the configurations' forges, and keeps their ETags, tokens and rate limits between calls. */
export class Forges {
  /** `noted` says that a new note of a configuration's pull requests has been stored. */
  readonly events = new EventEmitter<{ noted: [BuildConfiguration, after: OpenHeads, before: OpenHeads] }>();
  readonly #accounts = new Map<string, Account & { usedAt: number }>();

  constructor(private readonly parts: Parts) {}

  /** It reads the Secret, so open the forge anew for each piece of work. */
  async open({ metadata, spec }: BuildConfiguration): Promise<Forge | undefined> {
    return spec.forge && this.openAt(metadata.namespace, spec.forge, spec.source?.url);
  }

  /** `sourceUrl` gives what `forge` leaves out. */
  async openAt(namespace: string, forge: ForgeSpec, sourceUrl?: string): Promise<Forge> {
    const { root, repository } = this.#addressOf(forge, sourceUrl);
    const secret = await this.parts.store.get('Secret', namespace, forge.secretRef.name);
    if (!secret) throw new ForgeError(`The Secret ${forge.secretRef.name} does not exist`);
    const login = credentialsOf(forge.type, secret);
    // An App has a budget for each owner who has installed it.
    const owner = 'token' in login ? '' : (repository.split('/')[0] ?? '');
    const account = this.#account(digest([forge.type, root, owner, ...Object.values<string>({ ...login })], 32));
    const connection = { root, account, policy: this.parts.urlPolicy, ca: secretValue(secret, 'ca.crt') || undefined };
    // Loaded on first use: the HTTP library would slow every master's start.
    return (await import('./clients.js')).clientOf(forge.type, connection, repository, login);
  }

  #addressOf(forge: ForgeSpec, sourceUrl: string | undefined): Address {
    try {
      return addressOf(forge, sourceUrl ?? '');
    } catch (cause) {
      throw Object.assign(new ForgeError(causeOf(cause)), { cause });
    }
  }

  #account(key: string): Account {
    const now = performance.now();
    const account = this.#accounts.get(key) ?? { waitUntil: 0, pages: new Map(), tokens: new Map(), usedAt: now };
    account.usedAt = now;
    this.#accounts.set(key, account);
    for (const [other, { usedAt }] of this.#accounts) if (now - usedAt > KEEP_ACCOUNT_MS) this.#accounts.delete(other);
    return account;
  }
}
