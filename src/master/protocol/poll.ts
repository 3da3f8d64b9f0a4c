import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { AdmittedBuild } from '../../api/build.js';
import { Header, parseWait, SPENT } from '../../protocol/extensions.js';
import type { IsLivePod } from '../auth/auth.js';
import type { Demand } from '../dispatch/queue.js';
import type { Poller } from '../dispatch/roster.js';
import { HttpError, readMessage } from '../http.js';
import { LimitError } from '../limits.js';
import { assign, tryClaim } from './claim.js';
import { authenticate, holdTimeOf, newOwnerOf, type SlaveRequest } from './slave-request.js';

/** A slave whose polls are held asks again at once, and must not spin while claims fail. */
const TROUBLE_PAUSE = 1000;

/** `POST /builds`: a slave describes itself, and gets a build if there is one for it. */
export async function poll(first: SlaveRequest, isLivePod: IsLivePod | undefined): Promise<FastifyReply> {
  const { parts, request, reply } = first;
  const body = await readMessage(request, parts.settings);
  const wanted = parseWait(request.headers.prefer);
  const deadline = performance.now() + holdTimeOf(parts, wanted);
  let owner: string | undefined;
  const ownerOf = (): string => (owner ??= newOwnerOf(first));

  // While a poll is held its login or the platforms may change, and then it starts over.
  for (let call = first; ; call = await authenticate(parts, request, reply)) {
    const { edition } = parts.auth;
    const poller = await recognize(call, body);
    if (edition !== parts.auth.edition) continue;
    if (poller.isNotice) return reply.code(204).send();
    const demand = call.caller.pod ? await podRequest(call, poller, isLivePod) : { poller };
    const repeated = answerRepeat(call);
    if (repeated) return repeated;
    const reserved = parts.queue.reserve(demand) ?? (await waitForBuild(call, demand, deadline));
    // While it waited on a connection that has died unnoticed, its repeat may have been served.
    const overtaken = reserved && answerRepeat(call);
    if (overtaken) {
      parts.queue.release(reserved);
      return overtaken;
    }
    const claimed = reserved && (await tryClaim(call, poller, reserved, ownerOf()));
    if (typeof claimed === 'object') return assign(call, claimed);
    if (claimed === 'trouble' && wanted > 0) await sleep(TROUBLE_PAUSE);
    const over = claimed === 'trouble' || (!reserved && performance.now() >= deadline);
    if (over || request.socket.destroyed || parts.stopping.aborted) break;
  }
  if (wanted > 0) void reply.header('preference-applied', `wait=${wanted}`);
  return reply.code(204).send();
}

/**
 * A poll that is repeated because its answer was lost gets the same build. Once that attempt is over its key gets no
 * other: nobody might hear of it, and late requests of the old attempt would pass for the new one's. A cookie may own
 * any number of builds.
 */
function answerRepeat(call: SlaveRequest): FastifyReply | Promise<FastifyReply> | undefined {
  const { parts, request, reply, caller } = call;
  if (!caller.pod && !request.headers[Header.claim]) return undefined;
  const owner = newOwnerOf(call);
  const [held] = parts.builds.index.runningFor(owner);
  if (held) return assign(call, held);
  if (caller.pod || !parts.builds.index.isFormerOwner(owner)) return undefined;
  return reply.code(204).header(Header.claim, SPENT).send();
}

async function recognize({ parts, request, caller }: SlaveRequest, body: Buffer): Promise<Poller> {
  const { roster, settings } = parts;
  const poller = await roster.recognize({
    caller,
    address: request.ip,
    features: String(request.headers[Header.features] ?? ''),
    body,
  });
  if (!(await roster.admit(poller)))
    throw new HttpError(403, new LimitError('The number of slaves', 'slaves', settings.limits).message);
  // The master's own local slaves stay, for a manifest that adds their platform later.
  const isLocal = caller.role === 'slave' && caller.user === undefined && !caller.pod;
  if (poller.refusal && (caller.pod || (settings.refuseUnmatched && !isLocal)))
    throw new HttpError(403, poller.refusal);
  return poller;
}

/** A pod's token is good for one claim: of the build that it was started for or, if it is a warm one, of any. */
async function podRequest(
  { parts, caller }: SlaveRequest,
  poller: Poller,
  isLivePod: IsLivePod | undefined,
): Promise<Demand> {
  const { namespace, pod } = caller;
  const gone = new HttpError(410, 'There is no build for this pod any more');
  if (!pod) throw gone;
  const [live, stored] = await Promise.all([
    isLivePod?.(namespace, pod).catch(() => true),
    pod.build && parts.store.get('Build', namespace, pod.build.name).catch(() => 'unknown' as const),
  ]);
  if (live === false) throw gone;
  if (!pod.build) {
    const served = parts.builds.index.byPod(namespace, pod.name);
    if (served && served.status.phase !== 'Running') throw gone;
    return { poller };
  }
  if (!stored) throw gone;
  if (stored !== 'unknown') parts.cache.put(stored);
  const onlyBuild = `${namespace}/${pod.build.name}`;
  const { metadata, status } = parts.cache.get('Build', onlyBuild) ?? {};
  const waitsForIt = status?.phase === 'Pending' && (status.attempt ?? 0) === pod.build.attempt;
  const hasIt = status?.phase === 'Running' && status.slave?.pod === pod.name;
  if (metadata?.uid !== pod.build.uid || !(waitsForIt || hasIt)) throw gone;
  return { poller, onlyBuild };
}

async function waitForBuild(
  { parts, request, reply }: SlaveRequest,
  demand: Demand,
  deadline: number,
): Promise<AdmittedBuild | undefined> {
  if (performance.now() >= deadline || request.socket.destroyed || parts.stopping.aborted) return undefined;
  const waiter = parts.queue.wait(demand);
  const dismiss = (): void => waiter.dismiss();
  const timer = setTimeout(dismiss, deadline - performance.now() + 1);
  reply.raw.once('close', dismiss);
  try {
    return await waiter.woken;
  } finally {
    clearTimeout(timer);
    reply.raw.off('close', dismiss);
  }
}
