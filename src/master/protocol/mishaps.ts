/** What goes wrong while a slave's request is served. */
import { InputError, messageOf } from '../../formats/errors.js';
import { DiskFullError } from '../../store/blobs.js';
import { StoreError } from '../../store/store.js';
import type { Incident } from '../builds/fault.js';
import { inAttempt, settle, type Why } from '../builds/transitions.js';
import { advance } from '../history/conclude.js';
import { HttpError } from '../http.js';
import { LimitError } from '../limits.js';
import type { BuildRequest } from './ownership.js';

/** How long a slave that repeats its requests is made to, before the attempt is given up. */
const STORAGE_PATIENCE = 30_000;

/** Ends the attempt that the request is of, and never a later one. */
export async function endAttempt({ parts, build, live }: BuildRequest, incident: Incident, why: Why): Promise<void> {
  if (!live) return;
  const transition = inAttempt(build, settle(incident, why));
  // Whether or not its reports can be read, the attempt must end.
  await advance(parts, build, transition).catch((err: unknown) =>
    parts.log.warn({ err }, 'Could not conclude a build'),
  );
  await parts.builds.change(build, transition);
}

/** Ends the attempt over a failure of the blob store, or else throws the answer that makes the slave try again. */
export async function onStorageFailure(call: BuildRequest, doing: string, error: unknown): Promise<void> {
  const { parts, build } = call;
  const message = `The master could not ${doing}: ${messageOf(error)}`;
  parts.log.error({ err: error, number: build.status.number }, `Could not ${doing}`);
  const attempt = parts.activity.attemptOf(build);
  if (call.live) attempt.stalled ??= { since: performance.now(), message };
  const patient = performance.now() - (attempt.stalled?.since ?? 0) < STORAGE_PATIENCE;
  if (patient && build.status.slave?.features?.length && !(error instanceof DiskFullError))
    throw new HttpError(503, message);
  await endAttempt(call, { kind: 'trouble' }, { reason: 'StorageFailed', message });
}

/** Uses the blob store for a build. Gives nothing if that has cost the attempt. */
export async function withBlobs<T>(call: BuildRequest, doing: string, use: () => Promise<T>): Promise<T | undefined> {
  try {
    return await use();
  } catch (error) {
    const isOther = [HttpError, InputError, LimitError, StoreError].some((kind) => error instanceof kind);
    if (isOther || call.request.socket.destroyed) throw error;
    return void (await onStorageFailure(call, doing, error));
  }
}

/** Says that the blob store has done all that a request needed. */
export function onStorageSuccess({ parts, build, live }: BuildRequest): void {
  if (live) parts.activity.attemptOf(build).stalled = undefined;
}

/** Stores what a slave has sent. */
export async function storing(call: BuildRequest, write: () => Promise<void>): Promise<void> {
  await withBlobs(call, 'store the results', () => write().then(() => onStorageSuccess(call)));
}
