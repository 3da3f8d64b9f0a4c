import type { AdmittedBuild } from '../api/build.js';
import { secretValue, type Secret } from '../api/meta.js';
import { digest } from '../api/names.js';
import type { Delivery, Notification } from '../api/notification.js';
import { ForgeError, isHopeless } from '../forges/forge.js';
import type { Forges } from '../forges/forges.js';
import { InputError } from '../formats/errors.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Builds } from '../master/builds/builds.js';
import type { Settings } from '../master/settings.js';
import { causeOf } from '../sources/connect.js';
import { SourceError } from '../sources/repository.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import { Postponed, Undeliverable, type Notice } from './channel.js';
import { entryOf, isAboutCulprit, reasonToSkip } from './plan.js';
import { buildUrlOf, oneLine, summaryOf } from './summary.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  builds: Builds;
  urlPolicy: UrlPolicy;
  forges: Forges;
}

const TIMEOUT_MS = 30_000;

/** `pending` means that it may work another time. */
export type AttemptResult = Pick<Delivery, 'state' | 'message'> & { retryAfter?: number };

function isFinal(error: unknown): boolean {
  if (error instanceof ForgeError) return isHopeless(error.status) || isFinal(error.cause);
  return error instanceof SourceError || error instanceof InputError;
}

/** The channels are loaded on first use: their libraries would slow every master's start. */
async function send({ mail, webhook, irc, commitStatus }: Notification, notice: Notice): Promise<void> {
  if (mail) await (await import('./mail.js')).sendMail(mail, notice);
  if (webhook) await (await import('./webhook.js')).sendWebhook(webhook, notice);
  if (irc) await (await import('./irc.js')).sendIrc(irc, notice);
  if (commitStatus) await (await import('./commit-status.js')).sendCommitStatus(commitStatus, notice);
}

async function secretOf(
  { store }: Pick<Parts, 'store'>,
  namespace: string,
  entry: Notification,
): Promise<Secret | undefined> {
  const name = (entry.mail ?? entry.webhook ?? entry.irc)?.secretRef?.name;
  const secret = name === undefined ? undefined : await store.get('Secret', namespace, name);
  if (name && !secret) throw new Error(`The Secret ${name} does not exist`);
  return secret;
}

/** Tries one delivery once, by default as the configuration now says. It never throws. */
export async function attempt(
  parts: Parts,
  build: AdmittedBuild,
  target: string,
  leading: AbortSignal,
  configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build)),
): Promise<AttemptResult> {
  const { builds, settings } = parts;
  const { namespace, name, uid } = build.metadata;
  const entry = entryOf(target, build, configuration?.spec.notify);
  if (!configuration || !entry) return { state: 'skipped', message: 'The configuration no longer has this entry' };
  const others = builds.index.of(configurationKeyOf(build), 'running', 'finished');
  const needless = reasonToSkip(entry, target, build, others);
  if (needless) return { state: 'skipped', message: needless };
  const summary = summaryOf(build, buildUrlOf(settings, namespace, name), isAboutCulprit(target) && !entry.mail);
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const timer = setTimeout(end, TIMEOUT_MS);
  leading.addEventListener('abort', end);
  const used = new Set<string>();
  try {
    const stored = await secretOf(parts, namespace, entry);
    const secret = (key: string): string | undefined => {
      const value = (stored && secretValue(stored, key)?.replace(/\r?\n$/, '')) || undefined;
      if (value?.trim()) used.add(value.trim());
      return value;
    };
    const id = digest([uid, target], 32);
    await send(entry, {
      build,
      configuration,
      others,
      summary,
      id,
      secret,
      policy: parts.urlPolicy,
      forges: parts.forges,
      signal: ending.signal,
    });
    return { state: 'sent' };
  } catch (error) {
    const cause = ending.signal.aborted ? `No answer within ${TIMEOUT_MS / 1000} s` : causeOf(error);
    // A server may repeat what it was sent.
    const longestFirst = [...used].sort((a, b) => b.length - a.length);
    const message = oneLine(longestFirst.reduce((text, value) => text.replaceAll(value, '***'), cause));
    if (error instanceof Undeliverable) return { state: error.state, message };
    const retryAfter = error instanceof Postponed || error instanceof ForgeError ? error.retryAfter : undefined;
    return { state: isFinal(error) ? 'failed' : 'pending', message, retryAfter };
  } finally {
    clearTimeout(timer);
    leading.removeEventListener('abort', end);
  }
}
