/** Lists that are filtered or ordered. They are chosen from the cache, so that only what is sent is read from the store. */
import type { FastifyRequest } from 'fastify';
import { branchOf, PHASES, revisionOf, withStatus, type Build } from '../../api/build.js';
import type { CustomKind, Resources } from '../../api/kinds.js';
import { InputError } from '../../formats/errors.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { choiceOf, flagOf, queryOf } from '../query.js';
import { parseLabelSelector } from './label-selector.js';
import { BUILD_QUERY, ORDERS } from './schemas.js';

interface Parts {
  store: Store;
  cache: Cache;
}

type Custom = Resources[CustomKind];

export interface Selection {
  pages: AsyncIterable<Custom[]>;
  metadata: { continue?: string; remainingItemCount?: number };
}

/** How many builds are read from the store at once. */
const BATCH = 20;

export function isSelective(request: FastifyRequest, kind: CustomKind): boolean {
  return ['labelSelector', ...(kind === 'Build' ? Object.keys(BUILD_QUERY) : [])].some((name) =>
    queryOf(request, name),
  );
}

/** A cached build, which says that its reports lack their items. */
export function briefOf<T extends Build>(build: T): T {
  if (!build.status?.reports) return build;
  const reports = Object.entries(build.status.reports).map(
    ([category, report]) => [category, category === 'metric' ? report : { ...report, truncated: true }] as const,
  );
  return { ...build, status: { ...build.status, reports: Object.fromEntries(reports) } };
}

function phaseNamed(name: string): string {
  const phase = PHASES.find((known) => known.toLowerCase() === name.trim().toLowerCase());
  if (!phase) throw new InputError(`phase must be one or more of ${PHASES.join(', ')}`);
  return phase;
}

function buildFilterOf(request: FastifyRequest): (build: Build) => boolean {
  const given = (name: string): string | undefined => queryOf(request, name) || undefined;
  const fields = (['configuration', 'platform', 'tag'] as const).map((field) => [field, given(field)] as const);
  const [phases, revision, branch] = [given('phase')?.split(',').map(phaseNamed), given('revision'), given('branch')];
  const [pullRequest, triggers] = [given('pullRequest'), given('trigger')?.split(',')];
  if (pullRequest && !/^\d+$/.test(pullRequest)) throw new InputError('pullRequest must be a number');
  // A Subversion revision is a number, and 12 is not short for 123.
  const isAt = (full: string): boolean => (full.length < 40 ? full === revision : full.startsWith(revision ?? ''));
  const withShards = flagOf(request, 'shards') ?? choiceOf(request, 'order', ORDERS) !== 'newest';
  return (build) =>
    (withShards || !build.spec.shard) &&
    fields.every(([field, value]) => value === undefined || build.spec[field] === value) &&
    (!branch || branchOf(build) === branch) &&
    (!pullRequest || build.spec.pullRequest?.number === Number(pullRequest)) &&
    (!triggers || triggers.includes(build.spec.trigger ?? 'forced')) &&
    (!phases || phases.includes(withStatus(build).status.phase)) &&
    (!revision || isAt(revisionOf(build)));
}

/** Text that sorts the newest first, and before them those that have no number yet. It serves as `continue` too. */
function newestFirst({ metadata, status }: Build): string {
  const rank = status?.number === undefined ? 0 : Number.MAX_SAFE_INTEGER - status.number;
  return `${String(rank).padStart(16, '0')}.${metadata.name}`;
}

async function* pagesOf({ store }: Pick<Parts, 'store'>, chosen: Custom[], brief: boolean): AsyncIterable<Custom[]> {
  const complete = async (resource: Custom): Promise<Custom | undefined> => {
    if (resource.kind !== 'Build' || !resource.status?.reports) return resource;
    return brief ? briefOf(resource) : store.get('Build', resource.metadata.namespace, resource.metadata.name);
  };
  for (let start = 0; start < chosen.length; start += BATCH) {
    const page = await Promise.all(chosen.slice(start, start + BATCH).map(complete));
    yield page.filter((resource) => resource !== undefined);
  }
}

export function select(
  parts: Parts,
  request: FastifyRequest,
  scope: { kind: CustomKind; namespace: string; limit?: number; from?: string },
): Selection {
  const { kind, namespace, limit = Infinity, from = '' } = scope;
  const hasLabels = parseLabelSelector(queryOf(request, 'labelSelector') ?? '');
  const passes = kind === 'Build' ? buildFilterOf(request) : undefined;
  const byNumber = choiceOf(request, 'order', ORDERS) === 'newest';
  const found = parts.cache
    .all(kind, namespace)
    .filter((resource) => hasLabels(resource.metadata.labels) && (resource.kind !== 'Build' || passes?.(resource)))
    .map((resource) => ({
      resource,
      key: byNumber && resource.kind === 'Build' ? newestFirst(resource) : resource.metadata.name,
    }))
    .filter(({ key }) => key >= from)
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const chosen = found.slice(0, limit).map(({ resource }) => resource);
  const next = found[limit];
  return {
    pages: pagesOf(parts, chosen, flagOf(request, 'brief') ?? false),
    metadata: next ? { continue: next.key, remainingItemCount: found.length - limit } : {},
  };
}
