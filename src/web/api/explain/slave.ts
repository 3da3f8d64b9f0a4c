import type { AdmittedBuild } from '../../../api/build.js';
import { keyOf } from '../../../api/meta.js';
import type { Slave } from '../../../api/slave.js';
import { firstFew } from '../../../formats/clip.js';
import { platformKeyOf } from '../../../master/builds/build-index.js';
import type { Builds } from '../../../master/builds/builds.js';
import type { Recipes } from '../../../master/builds/recipes.js';
import { matchesOf, type Match, type Matcher } from '../../../master/dispatch/matching.js';
import type { BuildQueue } from '../../../master/dispatch/queue.js';
import type { Roster } from '../../../master/dispatch/roster.js';
import type { Cache } from '../../../store/cache.js';
import type { Explanation, ExplanationItem } from '../schemas.js';
import {
  about,
  absenceOf,
  crowdingOf,
  inabilityOf,
  lastHeardOf,
  nameOf,
  numbersOf,
  obstacle,
  remark,
  workOf,
  type Fact,
} from './facts.js';

interface Parts {
  cache: Cache;
  builds: Builds;
  recipes: Recipes;
  matcher: Matcher;
  roster: Roster;
  queue: BuildQueue;
}

export async function explainSlave(parts: Parts, slave: Slave): Promise<Omit<Explanation, 'kind' | 'name'>> {
  const matches = slave.status?.properties ? await matchesOf(parts, slave) : [];
  const matched = new Set(matches.filter(({ failures }) => !failures.length).map(({ platform }) => keyOf(platform)));
  const pending = parts.builds.index.forSlaves('*', 'pending').filter((build) => matched.has(platformKeyOf(build)));
  const waiting = waitingFindings(parts, slave, pending);
  const [absence, ...absences] = absenceOf(parts, slave);
  const state = absence ?? stateOf(parts, slave, { matched: matched.size, defined: matches.length, waiting });
  return {
    summary: `Slave ${nameOf(slave)} ${state.message}`,
    advice: state.advice,
    findings: [
      ...about(`slave ${nameOf(slave)}`, ...absences),
      ...matches.flatMap((match) => about(`platform ${match.platform.metadata.name}`, matchFact(parts, match))),
      ...waiting,
    ],
  };
}

function stateOf(
  parts: Pick<Parts, 'builds' | 'roster'>,
  slave: Slave,
  seen: { matched: number; defined: number; waiting: ExplanationItem[] },
): Fact {
  const work = workOf(parts).get(keyOf(slave));
  if (work) return remark('Busy', `is busy with ${numbersOf(work)}`);
  if (seen.defined === 0) return obstacle('NoPlatform', 'matches no platform, as none is defined', 'Create one.');
  if (seen.matched === 0) {
    const advice =
      "Change a platform's rules, or set the property in the slave's configuration file; then start it again.";
    return obstacle('NoPlatform', 'matches no platform', advice);
  }
  if (seen.waiting.length === 0)
    return remark('Idle', 'is idle: no build waits for its platforms', 'Commit, or run: bitten build CONFIGURATION');
  if (seen.waiting.every(({ blocking }) => blocking))
    return obstacle('Idle', 'is idle: it cannot take any of the builds that wait for its platforms');
  const advice = 'If it does not start, check that it still runs.';
  return remark('Idle', `can take a build that waits, and ${lastHeardOf(parts, slave)}`, advice);
}

function matchFact({ cache }: Pick<Parts, 'cache'>, { platform, failures }: Match): Fact {
  if (failures.length > 0) return obstacle('RuleFails', `does not match: ${failures.join('; ')}`);
  const { name, namespace } = platform.metadata;
  const users = cache
    .all('BuildConfiguration', namespace)
    .filter(({ spec }) => spec.active !== false && spec.platforms?.includes(name))
    .map(({ metadata }) => metadata.name);
  return users.length > 0
    ? remark('Matches', `matches, and is used by ${firstFew(users.sort(), 5)}`)
    : obstacle(
        'Unused',
        'matches, but no active configuration uses it',
        `List ${name} in a configuration's platforms.`,
      );
}

/** Builds that wait for the same reason are one finding. */
function waitingFindings(
  parts: Pick<Parts, 'cache' | 'builds' | 'recipes' | 'queue'>,
  slave: Slave,
  pending: AdmittedBuild[],
): ExplanationItem[] {
  const groups = new Map<string, { fact: Fact; builds: AdmittedBuild[] }>();
  for (const build of pending) {
    const fact = waitOf(parts, slave, build);
    const key = `${build.spec.configuration} ${fact.reason}`;
    const group = groups.get(key) ?? { fact, builds: [] };
    group.builds.push(build);
    groups.set(key, group);
  }
  return [...groups.values()].flatMap(({ fact, builds }) =>
    about(`${numbersOf(builds)} of ${builds[0]?.spec.configuration}`, fact),
  );
}

function waitOf(
  parts: Pick<Parts, 'cache' | 'builds' | 'recipes' | 'queue'>,
  slave: Slave,
  build: AdmittedBuild,
): Fact {
  const { held, reason = '', message, number } = build.status;
  const inability = inabilityOf(parts, slave, build);
  if (inability) return { ...inability, message: `cannot go to this slave, as it ${inability.message}` };
  if (held) return obstacle(reason, `cannot start: ${message}`, `Run: bitten explain ${number}`);
  const crowding = crowdingOf(parts, build);
  if (crowding) return { ...crowding, message: `cannot start: the configuration ${crowding.message}` };
  if (parts.queue.retries.isPausing(build)) return obstacle(reason, `waits out a pause: ${message}`);
  return remark('Queued', 'can go to this slave');
}
