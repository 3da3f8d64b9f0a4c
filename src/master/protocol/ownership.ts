import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Logger } from 'pino';
import { isAdmitted, type AdmittedBuild, type Build } from '../../api/build.js';
import { messageOf } from '../../formats/errors.js';
import { Header } from '../../protocol/extensions.js';
import { isStoreError } from '../../store/store.js';
import type { Builds } from '../builds/builds.js';
import { ifStill, settle } from '../builds/transitions.js';
import { discardBody, HttpError, sendText } from '../http.js';
import { ownerOf, paramsOf, type SlaveRequest } from './slave-request.js';

interface Parts {
  log: Logger;
  builds: Builds;
  stopping: AbortSignal;
}

/** A request about a build, from the slave that has it or once had it. */
export interface BuildRequest extends SlaveRequest {
  build: AdmittedBuild;
  /** Whether the build is running, and is still this slave's. If not, what it sends is accepted and dropped. */
  live: boolean;
}

/** How long a replica waits for its cache to learn of a build that another has just handed out. */
const CACHE_LAG = 1000;

const isRunningFor = (owner: string | undefined, build: Build | undefined): boolean =>
  build?.status?.phase === 'Running' && owner !== undefined && build.status.slave?.owner === owner;

/** The request is held while the store is away. */
async function retryWhileUnavailable<T>(parts: Pick<Parts, 'stopping'>, read: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await read();
    } catch (error) {
      if (!isStoreError(error, 'Unavailable', 'Forbidden') || parts.stopping.aborted) throw error;
      await sleep(500);
    }
  }
}

/** The stored state, for when the cache may be behind another replica. */
export async function refresh(
  parts: Pick<Parts, 'builds' | 'stopping'>,
  build: AdmittedBuild,
): Promise<AdmittedBuild | undefined> {
  const stored = await retryWhileUnavailable(parts, () => parts.builds.fetch(build));
  return isAdmitted(stored) ? stored : undefined;
}

/** Two copies of a poll can win a build each. The slave asks about one, so it has not heard of the other. */
function requeueDuplicateClaims({ builds, log }: Pick<Parts, 'log' | 'builds'>, { status }: AdmittedBuild): void {
  const why = { reason: 'Returned', message: `${status.slave?.name} asked twice, and took another build` } as const;
  for (const other of builds.index.runningFor(status.slave?.owner ?? '')) {
    if (other.status.number === status.number) continue;
    builds
      .change(other, ifStill(other, settle({ kind: 'harmless' }, why)), 0)
      .catch((error) => log.warn({ number: other.status.number, error: messageOf(error) }, 'Could not return a build'));
  }
}

/**
 * The end of a running build's address. A cookie that has had the build before gets a zero more in front of the number,
 * which is all that tells its requests from late ones of the earlier attempt: the original slave needs an integer there.
 */
export const idOf = ({ status }: AdmittedBuild): string => `${'0'.repeat(status.slave?.turn ?? 0)}${status.number}`;

export async function buildRequestOf(call: SlaveRequest): Promise<BuildRequest> {
  const { parts, request, caller } = call;
  const { index } = parts.builds;
  const { id = '' } = paramsOf(request);
  const [, zeros = '', digits = '0'] = /^(0*)(\d{1,15})$/.exec(id) ?? [];
  const number = Number(digits);
  const find = (): AdmittedBuild | undefined =>
    index.byNumber(caller.namespace, number) ?? index.deletedByNumber(caller.namespace, number);
  for (let waited = 0; number > 0 && !find() && waited < CACHE_LAG; waited += 50) await sleep(50);
  // A slave that is told 404 gives its build up.
  if (number > 0 && !find() && parts.settings.onKubernetes)
    await retryWhileUnavailable(parts, () => parts.builds.relist(caller.namespace));
  const known = find();
  if (!known) throw new HttpError(404, `No such build (${number || 'not a number'})`);

  const owner = ownerOf(call);
  const cached = index.byNumber(caller.namespace, number);
  const isLive = (build: Build | undefined): boolean =>
    isRunningFor(owner, build) && zeros.length === (build?.status?.slave?.turn ?? 0);
  const current = cached && (isLive(cached) ? cached : await refresh(parts, cached));
  const build = current ?? known;
  if (owner === undefined || (build.status.slave?.owner !== owner && !build.status.formerOwners?.includes(owner))) {
    throw new HttpError(
      current ? 409 : 404,
      current ? 'This build belongs to another slave, or to none' : `No such build (${number})`,
    );
  }
  const live = isLive(current);
  if (live) parts.activity.hear(build);
  if (live && (caller.pod || request.headers[Header.claim])) requeueDuplicateClaims(parts, build);
  return { ...call, build, live };
}

/** Answers with the signal that tells our slave whether to go on. */
export async function answer(call: BuildRequest, status: number, text: string): Promise<FastifyReply> {
  await discardBody(call.request.raw);
  return sendText(signal(call), status, text);
}

export function signal({ parts, reply, build, live }: BuildRequest): FastifyReply {
  const now = parts.builds.index.byNumber(build.metadata.namespace, build.status.number);
  const goesOn = live && now?.status.phase === 'Running' && now.status.attempt === build.status.attempt;
  return reply.header(Header.build, goesOn ? 'continue' : 'ended');
}
