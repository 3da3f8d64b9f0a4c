/** Brings one commit's statuses at the forge up to date. */
import { revisionOf, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration, ForgeSpec } from '../../api/configuration.js';
import { splitKey } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import { addressOf } from '../../forges/address.js';
import { descriptionOf, wholeContextOf } from '../../forges/contexts.js';
import type { CommitStatus, Forge } from '../../forges/forge.js';
import type { Forges } from '../../forges/forges.js';
import type { OpenHeads } from '../../forges/open-heads.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { sameJson } from '../../store/change.js';
import { buildUrlOf } from '../summary.js';
import { readRecord, recordsKey, writeRecord } from './records.js';
import {
  getsStatus,
  isOpen,
  mergeResults,
  resultOf,
  subjectOf,
  variantsOf,
  withPassedOver,
  type Result,
} from './results.js';
import { statusesOf } from './statuses.js';

export interface Parts {
  settings: Settings;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  forges: Forges;
}

/** One commit or pull request of a configuration. */
export interface Task {
  configurationKey: string;
  key: string;
  givesUp: boolean;
  /** The configuration's pull requests, as the watch has last noted them. */
  open: OpenHeads['open'];
  signal: AbortSignal;
}

interface CommitRecord {
  /** With url and repository, so that what was begun can be ended when the configuration is gone. */
  forge: ForgeSpec;
  variants: string[];
  forkVariants: string[];
  results: Result[];
  /** The digest of what each context shows; empty while that is not certain. */
  posted: Record<string, string>;
  /** Of `rivalsIn(results)`, those that are not noted as open with this head. A change makes the forge be asked. */
  departed?: number[];
  /** The forge has not been told of all in `results`. */
  owed?: boolean;
}

const NEWS_FOR_MS = 24 * 3600_000;

/** Turning `forge` on does not post the results of long ago, nor those that a `commitStatus` has posted. */
export const isNews = ({ status: { finishedAt, notifications } }: AdmittedBuild): boolean =>
  !finishedAt ||
  (Date.now() - Date.parse(finishedAt) < NEWS_FOR_MS &&
    !notifications?.some(({ target, state }) => target.endsWith('commitStatus') && state === 'sent'));

function wantedBy(
  cache: Cache,
  configuration: BuildConfiguration,
): Pick<CommitRecord, 'forge' | 'variants' | 'forkVariants'> | undefined {
  const { spec } = configuration;
  if (!spec.forge || !spec.source) return undefined;
  const { root: url, repository } = addressOf(spec.forge, spec.source.url);
  return {
    forge: { ...spec.forge, url, repository },
    variants: variantsOf(cache, configuration),
    forkVariants: variantsOf(cache, configuration, true),
  };
}

/** The pull requests that have ended without a pass, if the commit has results as something else too. */
function rivalsIn(results: Result[]): number[] {
  if (new Set(results.map(subjectOf)).size < 2) return [];
  const failed = results.filter((result) => !isOpen(result) && result.phase !== 'Succeeded');
  return [...new Set(failed.flatMap(({ pullRequest }) => pullRequest ?? []))];
}

/** The note is not enough: a build can fail before its head is noted. */
async function closedOf(forge: Forge, { key, signal }: Task, results: Result[]): Promise<Set<number>> {
  const closed = new Set<number>();
  for (const number of rivalsIn(results)) if (!(await forge.isOpen(number, signal, key))) closed.add(number);
  return closed;
}

/** By the key under which each is recorded. GitLab keeps statuses for each ref, and the others for the commit. */
function postsOf(
  { settings }: Parts,
  configurationKey: string,
  { forge, variants, forkVariants, results, posted }: CommitRecord,
  closed: Set<number>,
): [string, CommitStatus][] {
  const [namespace, configuration] = splitKey(configurationKey);
  const hasWhole = Object.keys(posted).some((key) => key.split('\n')[0] === wholeContextOf(configuration));
  const refs = new Map(results.map((result) => [forge.type === 'gitlab' ? subjectOf(result) : '', result]));
  return statusesOf({ configuration, variants, forkVariants, results, closed, hasWhole }).flatMap(
    ({ build, ...status }) =>
      [...refs].map(([ref, { branch, tag, pullRequest }]): [string, CommitStatus] => [
        `${status.context}\n${ref}`,
        {
          ...{ ...status, branch, tag, pullRequest },
          description: descriptionOf(status.description),
          url: build && buildUrlOf(settings, namespace, build),
        },
      ]),
  );
}

const digestOf = ({ phase, description, url }: CommitStatus): string => digest([phase, description, url]);

async function post(parts: Parts, task: Task, record: CommitRecord, save: () => Promise<void>): Promise<void> {
  const { configurationKey, key: revision, signal } = task;
  const { posted, results } = record;
  // Nobody needs to hear of a build that was dropped before the forge knew of it.
  if (
    Object.keys(posted).length === 0 &&
    results.every(({ phase, pullRequest }) => phase === 'Cancelled' && !pullRequest)
  )
    return;
  const forge = await parts.forges.openAt(splitKey(configurationKey)[0], record.forge);
  const all = postsOf(parts, configurationKey, record, await closedOf(forge, task, results));
  // Passes go last. GitLab sums up the statuses that it has so far, and may merge as soon as they are all green.
  const due = all
    .filter(([key, status]) => posted[key] !== digestOf(status))
    .sort(([, a], [, b]) => Number(a.phase === 'Succeeded') - Number(b.phase === 'Succeeded'));
  // A request that gets no answer may have been taken all the same.
  for (const [key] of due) posted[key] = '';
  if (due.length > 0) await save();
  for (const [key, status] of due) {
    await forge.setStatus(revision, status, signal);
    posted[key] = digestOf(status);
  }
}

export async function reportCommit(parts: Parts, task: Task): Promise<void> {
  const { blobs, builds, cache } = parts;
  const { configurationKey, key: revision } = task;
  const key = `${recordsKey(configurationKey, 'commits')}/${revision}`;
  const stored = await readRecord<CommitRecord>(blobs, key);
  const configuration = cache.get('BuildConfiguration', configurationKey);
  const wanted = configuration && !task.givesUp ? wantedBy(cache, configuration) : undefined;
  // Without `forge`, only the builds that it has been told of are followed to their end.
  const present = builds.index
    .of(configurationKey, 'pending', 'running', 'finished')
    .filter((build) => revisionOf(build) === revision && getsStatus(build))
    .filter(({ status }) => wanted ?? stored?.results.some(({ number }) => number === status.number));
  const isPassedOver = Object.values(task.open).some(({ head, passedOver }) => head === revision && passedOver);
  const hasNews = isPassedOver || present.some(isNews);
  const before = stored ?? (wanted && hasNews ? { ...wanted, results: [], posted: {} } : undefined);
  if (!before) return;

  const results = withPassedOver(mergeResults(before.results, present.map(resultOf)), revision, task.open);
  const isMoving = stored?.owed === true || results.some(isOpen) || !sameJson(results, before.results);
  const departed = rivalsIn(results).filter((number) => task.open[number]?.head !== revision);
  const record: CommitRecord = {
    ...{ ...before, ...(isMoving && wanted), results, posted: { ...before.posted } },
    departed: departed.length > 0 ? departed : undefined,
  };
  record.owed ||= !sameJson(record, stored);
  const save = (): Promise<void> => writeRecord(blobs, key, record);
  if (record.owed) {
    try {
      if (!task.givesUp) await post(parts, task, record, save);
      record.owed = false;
    } finally {
      await save();
    }
  }
  const isNeeded = present.length > 0 || isPassedOver;
  if (!isNeeded || !(configuration?.spec.forge ?? results.some(isOpen))) await blobs.remove(key);
}
