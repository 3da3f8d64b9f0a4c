/** Lets a fork's head be built. An approval is on a Build, whose revision never changes, so it cannot cover a later push. */
import { isFinished, shortRevision, type Build } from '../../api/build.js';
import { Annotation } from '../../api/meta.js';
import type { Cache } from '../../store/cache.js';
import { changeResource } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import type { Announce } from '../events.js';
import { HttpError } from '../http.js';
import { announceAction, withRecord } from './actors.js';

interface Parts {
  store: Store;
  cache: Cache;
  announce: Announce;
}

export const hasApproval = ({ metadata, spec, status }: Build): boolean =>
  status?.approved === true ||
  spec.pullRequest?.fromWriter === true ||
  (metadata.annotations?.[Annotation.approve] ?? 'false') !== 'false';

/** The builds of the same head of the same pull request, on all platforms and of all configurations. */
export function buildsOfHead(cache: Cache, { metadata, spec }: Build): Build[] {
  const { pullRequest, revision } = spec;
  if (!pullRequest || revision === undefined) return [];
  return cache
    .all('Build', metadata.namespace)
    .filter((other) => other.spec.revision === revision && other.spec.pullRequest?.number === pullRequest.number);
}

export const isApproved = (cache: Cache, build: Build): boolean =>
  hasApproval(build) || buildsOfHead(cache, build).some(hasApproval);

/** Approving twice is harmless. `user` is recorded on each build that it lets run. */
export async function approveBuild(parts: Parts, build: Build, user?: string): Promise<Build> {
  const { spec, status, metadata } = build;
  const name = `Build ${status?.number ?? metadata.name}`;
  if (!spec.pullRequest?.fork) throw new HttpError(409, `${name} is not of a fork, so it needs no approval`);
  if (hasApproval(build)) return build;
  if (isFinished(build)) {
    const head = shortRevision(spec.revision ?? '');
    throw new HttpError(409, `${name}, of the head ${head}, has ended as ${status?.phase}: ${status?.message}`);
  }
  const value = user === undefined ? 'true' : `by ${user}`;
  const others = buildsOfHead(parts.cache, build).filter(
    (other) => other.metadata.uid !== metadata.uid && !isFinished(other) && !hasApproval(other),
  );
  const changed = await changeResource(parts, build, (current) => {
    const annotations = { ...current.metadata.annotations, [Annotation.approve]: value };
    return withRecord({ ...current, metadata: { ...current.metadata, annotations } }, 'Approved', user);
  });
  if (!changed) return build;
  announceAction(parts, [changed], 'Approved', user);
  for (const other of others) await changeResource(parts, other, (current) => withRecord(current, 'Approved', user));
  return changed;
}
