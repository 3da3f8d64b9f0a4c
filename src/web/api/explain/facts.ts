/** The findings that the explanations of builds and of slaves share. */
import type { AdmittedBuild } from '../../../api/build.js';
import { conditionOf } from '../../../api/conditions.js';
import { formatDuration } from '../../../api/durations.js';
import { keyOf } from '../../../api/meta.js';
import { troubleOf, type Slave } from '../../../api/slave.js';
import { firstFew } from '../../../formats/clip.js';
import { configurationKeyOf } from '../../../master/builds/build-index.js';
import type { Builds } from '../../../master/builds/builds.js';
import type { Recipes } from '../../../master/builds/recipes.js';
import { obstacleFor } from '../../../master/dispatch/needs.js';
import type { BuildQueue } from '../../../master/dispatch/queue.js';
import { slaveKeyOf, type Roster } from '../../../master/dispatch/roster.js';
import type { Cache } from '../../../store/cache.js';
import type { ExplanationItem } from '../schemas.js';

interface Parts {
  cache: Cache;
  builds: Builds;
  recipes: Recipes;
  roster: Roster;
  queue: BuildQueue;
}

export type Fact = Omit<ExplanationItem, 'subject'>;

export const obstacle = (reason: string, message: string, advice?: string): Fact => ({
  reason,
  blocking: true,
  message,
  advice,
});
export const remark = (reason: string, message: string, advice?: string): Fact => ({
  ...obstacle(reason, message, advice),
  blocking: false,
});
export const about = (subject: string, ...facts: (Fact | undefined)[]): ExplanationItem[] =>
  facts.flatMap((fact) => (fact ? [{ subject, ...fact }] : []));

export const nameOf = ({ metadata, status }: Slave): string => status?.name ?? metadata.name;
export const ago = (time: number): string => `${formatDuration(Math.max(1000, Date.now() - time))} ago`;

/** Such as `build 3`, or `builds 3, 4, 7 and 2 more`. */
export function numbersOf(builds: AdmittedBuild[]): string {
  const numbers = builds.map(({ status }) => status.number).sort((a, b) => a - b);
  return `${numbers.length === 1 ? 'build' : 'builds'} ${firstFew(numbers.map(String), 5)}`;
}

/** The running builds, by the key of their Slave. */
export function workOf({ builds }: Pick<Parts, 'builds'>): Map<string, AdmittedBuild[]> {
  const work = new Map<string, AdmittedBuild[]>();
  for (const build of builds.index.forSlaves('*', 'running')) {
    const key = slaveKeyOf(build.metadata.namespace, build.status.slave?.name ?? '');
    work.set(key, [...(work.get(key) ?? []), build]);
  }
  return work;
}

export function lastHeardOf({ roster }: Pick<Parts, 'roster'>, slave: Slave): string {
  const time = Math.max(Date.parse(slave.status?.lastSeen ?? '') || 0, roster.lastSeen(keyOf(slave)) ?? 0);
  return time ? `was last heard from ${ago(time)}` : 'has never polled';
}

/** What keeps a slave from taking any build at all. */
export function absenceOf(parts: Pick<Parts, 'roster'>, slave: Slave): Fact[] {
  const silent = !slave.status?.lastSeen || conditionOf(slave)?.reason === 'Silent';
  const restart = 'Start bitten-slave on that machine, or see in its output why it cannot reach the master.';
  const trouble = troubleOf(slave);
  const fix = 'It comes back by itself. Free space on that machine, or fix what the message names.';
  return [
    ...(silent ? [obstacle('Silent', `is silent: it ${lastHeardOf(parts, slave)}`, restart)] : []),
    ...(slave.spec.paused ? [obstacle('Paused', 'is paused', `Run: bitten resume ${slave.metadata.name}`)] : []),
    ...(trouble ? [obstacle(trouble.reason, `is ${trouble.reason.toLowerCase()}. ${trouble.message}`, fix)] : []),
  ];
}

const UPDATE = 'Update the slave on that machine; the master serves it as /bitten-slave.cjs.';

/** What keeps a slave from taking one build of a platform that it matches. */
export function inabilityOf(
  parts: Pick<Parts, 'cache' | 'recipes'>,
  slave: Slave,
  build: AdmittedBuild,
): Fact | undefined {
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!configuration) return undefined;
  const { features, only = [] } = slave.status ?? {};
  const lack = obstacleFor(parts, { features: new Set(features), only: [] }, configuration, build);
  const upgrade = "Run this project's slave on that machine; the master serves it as /bitten-slave.cjs.";
  const isAboutTrust = (why = ''): boolean => why.includes('untrusted build');
  if (lack && !isAboutTrust(lack))
    return features?.length ? obstacle('OlderSlave', lack, UPDATE) : obstacle('OriginalSlave', lack, upgrade);
  const limit = obstacleFor(parts, { features: new Set(features), only, slaveKey: keyOf(slave) }, configuration, build);
  if (limit && isAboutTrust(limit)) return obstacle('Untrusted', limit);
  const widen = `Start it with --only ${configuration.metadata.name} as well, or without --only.`;
  return limit === undefined ? undefined : obstacle('Only', limit, widen);
}

export function crowdingOf(
  { cache, builds, queue }: Pick<Parts, 'cache' | 'builds' | 'queue'>,
  build: AdmittedBuild,
): Fact | undefined {
  if (queue.hasRoom(build)) return undefined;
  const key = configurationKeyOf(build);
  const most = cache.get('BuildConfiguration', key)?.spec.maxConcurrent;
  const running = builds.index.of(key, 'running');
  const advice = 'Wait for one to end, cancel one, or raise maxConcurrent.';
  const doing = running.length > 0 ? `is running ${numbersOf(running)}` : 'is starting another build';
  return obstacle('MaxConcurrent', `has maxConcurrent ${most}, and ${doing}`, advice);
}
