import type { Logger } from 'pino';
import {
  isConclusive,
  isFinished,
  laneOf,
  revisionOf,
  shortRevision,
  type AdmittedBuild,
  type Build,
  type BuildStatus,
  type Commit,
} from '../api/build.js';
import { keyOf } from '../api/meta.js';
import { plural } from '../formats/clip.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Builds } from '../master/builds/builds.js';
import { openSource } from '../master/builds/repositories.js';
import { commitForStatus } from '../master/builds/status.js';
import { createBuild } from '../master/dispatch/actions.js';
import type { Metrics } from '../master/metrics.js';
import { SourceError } from '../sources/repository.js';
import type { Sources } from '../sources/sources.js';
import type { Cache } from '../store/cache.js';
import { sameJson } from '../store/change.js';
import type { Store } from '../store/store.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  log: Logger;
  store: Store;
  cache: Cache;
  builds: Builds;
  sources: Sources;
  metrics: Metrics;
}

/** What the builds of one revision have shown. `errors` counts those that proved nothing. */
export interface Knowledge {
  result?: 'good' | 'bad';
  underWay?: boolean;
  errors?: number;
}

export type Move = { found: number } | { left: [first: number, last: number]; try?: number; stuck?: true };

/** An errored revision is tried once more, but only when no other can tell anything. */
const TRIES = 2;
const RETRY = 10_000;

/** `suspects` go from the oldest to the newest, which is known to be bad. The revision before them is known to be good. */
export function nextMove(suspects: readonly Knowledge[]): Move {
  const firstBad = suspects.findIndex(({ result }) => result === 'bad');
  const last = firstBad < 0 ? suspects.length - 1 : firstBad;
  const first = suspects.slice(0, last).findLastIndex(({ result }) => result === 'good') + 1;
  if (first === last) return { found: last };
  const open = suspects.map((knowledge, index) => ({ errors: 0, ...knowledge, index })).slice(first, last);
  if (open.some(({ underWay }) => underWay)) return { left: [first, last] };
  const middle = (first + last - 1) / 2;
  const [best] = open
    .filter(({ errors }) => errors < TRIES)
    .sort((a, b) => a.errors - b.errors || Math.abs(a.index - middle) - Math.abs(b.index - middle));
  return best ? { left: [first, last], try: best.index } : { left: [first, last], stuck: true };
}

function knowledgeFrom(builds: Build[]): Knowledge {
  const last = builds.filter(isConclusive).sort((a, b) => (b.status?.number ?? 0) - (a.status?.number ?? 0))[0];
  return {
    result: last && (last.status?.phase === 'Succeeded' ? 'good' : 'bad'),
    underWay: !builds.every(isFinished),
    // What a person has cancelled is not asked for again.
    errors: builds.filter(isFinished).reduce((sum, { status }) => sum + (status?.phase === 'Cancelled' ? TRIES : 1), 0),
  };
}

async function search(
  parts: Pick<Parts, 'store' | 'cache' | 'builds' | 'sources'>,
  broken: AdmittedBuild,
): Promise<Pick<BuildStatus, 'bisection' | 'culprit'>> {
  const giveUp = (message: string): Pick<BuildStatus, 'bisection'> => ({
    bisection: { state: 'inconclusive', message },
  });
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(broken));
  const open = configuration?.spec.bisect ? await openSource(parts, configuration) : undefined;
  const [head, good = ''] = [revisionOf(broken), broken.status.previous?.revision];
  if (!configuration || !open) return giveUp('bisect has been turned off');
  const { repository, source } = open;
  const knows = async (): Promise<boolean> =>
    Boolean((await repository.resolve(head)) && (await repository.resolve(good)));
  if (!(await knows().catch(() => false))) await repository.refresh(Date.now());
  if (!(await knows())) return giveUp('The history has been rewritten since the last pass');
  const suspects = (
    await repository.history({ head, branch: broken.spec.branch, path: source.path, after: good })
  ).toReversed();
  if (suspects.length === 0) return giveUp('Nothing has changed since the last pass');

  const byRevision = new Map<string, Build[]>();
  for (const build of parts.builds.index.of(keyOf(configuration), 'pending', 'running', 'finished')) {
    if (laneOf(build.spec) !== laneOf(broken.spec) || !sameJson(build.spec.variables, broken.spec.variables)) continue;
    byRevision.set(revisionOf(build), [...(byRevision.get(revisionOf(build)) ?? []), build]);
  }
  const knowledge = suspects.map(({ revision }) => knowledgeFrom(byRevision.get(revision) ?? []));
  const move = nextMove(knowledge);
  const commitAt = (index: number): Commit => suspects[index] as Commit;
  if ('found' in move) {
    if (byRevision.get(head)?.some(({ status }) => status?.phase === 'Succeeded'))
      return giveUp('The same revision has also passed');
    return {
      culprit: commitAt(move.found).revision,
      bisection: { state: 'found', commit: commitForStatus(commitAt(move.found), 200) },
    };
  }
  const [first, last] = move.left;
  const range = `${plural(last - first + 1, 'revision')}, from ${shortRevision(commitAt(first).revision)} to ${shortRevision(commitAt(last).revision)}`;
  if (move.stuck) return giveUp(`It is one of ${range}; their builds proved nothing`);
  if (move.try !== undefined) {
    const { cancelled, ...spec } = broken.spec;
    const occasion = [broken.metadata.uid, knowledge[move.try]?.errors];
    await createBuild(
      parts,
      configuration,
      { ...spec, revision: commitAt(move.try).revision, trigger: 'bisect' },
      occasion,
    );
  }
  return { bisection: { state: 'searching', message: `It is one of ${range}` } };
}

export const isSearching = (build?: Build): build is AdmittedBuild => build?.status?.bisection?.state === 'searching';

/** For a build that failed after a pass, builds the revisions between, one at a time, until one is left. */
export function bisectController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds } = parts;
  const queue = new WorkQueue(parts, { name: 'bisect', signal }, async (key, withoutBlocking) => {
    const broken = cache.get('Build', key);
    if (!isSearching(broken)) return;
    try {
      const found = await withoutBlocking(search(parts, broken));
      if (!sameJson(found.bisection, broken.status.bisection))
        await builds.change(broken, ({ status }) => ({ ...status, ...found }));
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
    }
    return RETRY;
  });
  cache.on(
    'Build',
    (after, before) => {
      const build = after ?? before;
      const concluded = !after || (isFinished(after) && !(before && isFinished(before)));
      if (!build || !concluded || !cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.bisect) return;
      for (const broken of builds.index.of(configurationKeyOf(build), 'finished').filter(isSearching))
        queue.add(keyOf(broken));
    },
    signal,
  );
  for (const broken of builds.index.all('finished').filter(isSearching)) queue.add(keyOf(broken));
}
