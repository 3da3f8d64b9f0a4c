/** Decides what a restore does to a namespace, or why it must not begin. */
import { isFinished, laneOf, revisionOf, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { Annotation } from '../../api/meta.js';
import { firstFew, plural } from '../../formats/clip.js';
import { HttpError } from '../http.js';
import type { Settings } from '../settings.js';
import { idOf, type Contents, type Definition } from './contents.js';

/** The namespace as it is. */
export interface Target {
  definitions: Definition[];
  builds: Build[];
  /** The numbers of builds that have blobs, and that this store has never given out. */
  foreign: number[];
}

export interface Plan {
  create: Definition[];
  leftOut: Definition[];
  /** The names of the builds to bring back. */
  builds: Set<string>;
}

/** The values of `Annotation.restoring`: whether a restore has made the resource, or found it. */
export const [CREATED, FOUND] = ['created', 'found'];

const ASKED_FOR = new Set([undefined, 'forced', 'rebuild', 'try']);

const isConfiguration = (it: Definition): it is BuildConfiguration => it.kind === 'BuildConfiguration';
const isDeclared = ({ metadata }: Build): boolean => metadata.annotations?.[Annotation.manifest] !== undefined;
const lineOf = ({ spec }: Build): string => `${spec.configuration}\n${laneOf(spec)}`;
const slotOf = (build: Build): string => `${lineOf(build)}\n${revisionOf(build)}`;

/**
 * The builds whose removal would be a loss. A new master builds the heads of its branches as soon as it starts. Those
 * builds are in the backup too or will be queued again, and so are not among these.
 */
export function lossesOf(
  present: Build[],
  { outlines, definitions }: Pick<Contents, 'outlines' | 'definitions'>,
): Build[] {
  const builds = present.filter(({ spec }) => !spec.shard);
  const isNewMaster = !builds.some((build) => outlines.has(build.metadata.name) && !isDeclared(build));
  const configurations = new Set(definitions.filter(isConfiguration).map(({ metadata }) => metadata.name));
  const saved = new Set([...outlines.values()].map(slotOf));
  const unsaved = (build: Build): boolean => build.spec.trigger !== 'bisect' && !saved.has(slotOf(build));
  const results = new Map<string, number>();
  for (const line of builds.filter(isFinished).filter(unsaved).map(lineOf))
    results.set(line, (results.get(line) ?? 0) + 1);
  return builds.filter((build) => {
    const twin = outlines.get(build.metadata.name);
    if (twin) return !isNewMaster && isFinished(build) && !isFinished(twin);
    if (ASKED_FOR.has(build.spec.trigger)) return true;
    if (!isFinished(build)) return false;
    return !isNewMaster || !configurations.has(build.spec.configuration) || (results.get(lineOf(build)) ?? 0) > 1;
  });
}

/**
 * Whoever writes definitions can read Secrets and run commands, which an admin cannot. So it takes the consent of whoever
 * runs the master: a flag, or starting `bitten serve` with nothing to build.
 */
function mayDefine(settings: Pick<Settings, 'allowRestore' | 'onKubernetes'>, { definitions }: Target): boolean {
  const isOwn = ({ metadata }: Definition): boolean => metadata.annotations?.[Annotation.restoring] === CREATED;
  return settings.allowRestore || (!settings.onKubernetes && definitions.filter(isConfiguration).every(isOwn));
}

function assertNothingLost(target: Target, contents: Contents): void {
  const saved = new Set([...contents.outlines.values()].map(({ status }) => status?.number));
  const lost = [
    ...lossesOf(target.builds, contents).map(({ metadata, status }) => status?.number ?? metadata.name),
    ...target.foreign.filter((number) => !saved.has(number)),
  ];
  if (lost.length === 0) return;
  const which = firstFew(lost.map(String).sort(new Intl.Collator('en', { numeric: true }).compare), 5);
  throw new HttpError(
    409,
    `The namespace or its blob store is not empty: the backup lacks ${plural(lost.length, 'build')} (${which}). ` +
      'Nothing was changed. With --replace, all builds that are there now are deleted.',
  );
}

export function planRestore(
  settings: Pick<Settings, 'allowRestore' | 'onKubernetes'>,
  target: Target,
  contents: Contents,
  replace: boolean,
): Plan {
  const present = new Set(target.definitions.map(idOf));
  const missing = contents.definitions.filter((it) => it.kind !== 'Slave' && !present.has(idOf(it)));
  const [create, leftOut] = mayDefine(settings, target) ? [missing, []] : [[], missing];
  const absent = new Set(leftOut.filter(isConfiguration).map(({ metadata }) => metadata.name));
  if (absent.size > 0 && absent.size === contents.definitions.filter(isConfiguration).length) {
    const how = settings.onKubernetes ? "the chart's allowRestore=true, which is --allow-restore" : '--allow-restore';
    throw new HttpError(
      403,
      `The namespace has none of the backup's configurations (${firstFew([...absent], 5)}), and this master may not ` +
        `create them. Nothing was changed. Define them first, or start the master with ${how}.`,
    );
  }
  if (!replace) assertNothingLost(target, contents);

  const isKept = (build: Build): boolean => {
    if (!build.spec.shard) return isFinished(build) || !absent.has(build.spec.configuration);
    // A whole that had not ended is split anew.
    const whole = contents.outlines.get(build.metadata.ownerReferences?.[0]?.name ?? '');
    return whole !== undefined && !whole.spec.shard && isFinished(whole) && isFinished(build);
  };
  const builds = new Set([...contents.outlines.values()].filter(isKept).map(({ metadata }) => metadata.name));
  return { create, leftOut, builds };
}
