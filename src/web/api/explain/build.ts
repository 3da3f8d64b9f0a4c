import {
  isAdmitted,
  isFinished,
  isTrusted,
  proposalOrTagOf,
  shortRevision,
  type AdmittedBuild,
  type Build,
} from '../../../api/build.js';
import { keyOf } from '../../../api/meta.js';
import type { TargetPlatform } from '../../../api/platform.js';
import type { Reason } from '../../../api/reasons.js';
import { isWhole } from '../../../api/shards.js';
import type { Slave } from '../../../api/slave.js';
import { plural } from '../../../formats/clip.js';
import { platformKeyOf } from '../../../master/builds/build-index.js';
import type { Builds } from '../../../master/builds/builds.js';
import type { Recipes } from '../../../master/builds/recipes.js';
import type { Activity } from '../../../master/dispatch/activity.js';
import type { Matcher } from '../../../master/dispatch/matching.js';
import type { BuildQueue } from '../../../master/dispatch/queue.js';
import type { Roster } from '../../../master/dispatch/roster.js';
import type { Settings } from '../../../master/settings.js';
import type { Cache } from '../../../store/cache.js';
import { standingOf } from '../../standing.js';
import type { Explanation, ExplanationItem } from '../schemas.js';
import { causeFindings } from './causes.js';
import {
  about,
  absenceOf,
  ago,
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
import { shardFindings } from './shards.js';

interface Parts {
  settings: Settings;
  cache: Cache;
  builds: Builds;
  recipes: Recipes;
  matcher: Matcher;
  roster: Roster;
  queue: BuildQueue;
  activity: Activity;
}

type BuildExplanation = Omit<Explanation, 'kind' | 'name'>;

const SHOWN_SLAVES = 100;
/** After so many slaves, other requests get a turn. */
const AT_A_STRETCH = 20;

const HOLD_ADVICE: Record<string, string | undefined> = {
  ConfigurationMissing: 'Create that BuildConfiguration, or cancel the build.',
  ConfigurationNotReady: 'Fix the configuration or its recipe; bitten check FILE finds most mistakes.',
  PlatformMissing: "Create that TargetPlatform and list it in the configuration's platforms, or cancel the build.",
  SourceUnreachable: "Check the configuration's source.url and source.secretRef. The master keeps trying.",
  SecretMissing: 'Create that Secret with that key. After five minutes without it the build ends as Errored.',
  AwaitingApproval: 'Read the changes of that head. If they are safe to run: bitten approve BUILD',
  UntrustedNotAllowed: 'Give a platform allowUntrusted: true, best one with pods, or cancel the build.',
  WaitingForDependency: 'It goes on when that has passed. To find that build: bitten builds --phase Pending,Running',
} satisfies Partial<Record<Reason, string>>;

export async function explainBuild(parts: Parts, build: Build): Promise<BuildExplanation> {
  if (!isAdmitted(build)) {
    const advice = "If this lasts more than a few seconds, no master leads; see the master's log.";
    return { summary: `Build ${build.metadata.name} has not been looked at yet`, advice, findings: [] };
  }
  const explanation = await explainAdmitted(parts, build);
  const standing = standingOf(build);
  const aside =
    originOf(build) ?? (standing && remark('DoesNotCount', `does not count for its branch: ${standing.why}`));
  return { ...explanation, findings: [...explanation.findings, ...about(`build ${build.status.number}`, aside)] };
}

/** What a build is of, unless that is a branch. */
function originOf(build: AdmittedBuild): Fact | undefined {
  const { pullRequest, try: patch, tag } = build.spec;
  const at = build.status.merge ? shortRevision(build.status.merge.base) : 'its newest revision';
  const trust = isTrusted(build) ? '' : '. It is not trusted, so it gets no Secret';
  if (patch) return remark('Try', `is a ${proposalOrTagOf(build.spec)}, applied to ${at}${trust}`);
  if (!pullRequest) return tag === undefined ? undefined : remark('Tag', `is of the tag ${tag}`);
  const { number, title, base, fork } = pullRequest;
  const what = `pull request ${number}${title ? ` (${title})` : ''}${fork ? ' from a fork' : ''}`;
  return remark('PullRequest', `is of ${what}, merged into ${base} at ${at}${trust}`);
}

async function explainAdmitted(parts: Parts, build: AdmittedBuild): Promise<BuildExplanation> {
  if (isFinished(build)) return explainFinished(build);
  const { number, phase, slave, steps, startedAt = '' } = build.status;
  if (isWhole(build)) {
    const summary = `Build ${number} is ${phase.toLowerCase()}: ${build.status.message}`;
    return { summary, findings: shardFindings(parts.cache, build) };
  }
  if (phase === 'Pending') return explainPending(parts, build);
  const heard = `was last heard from ${ago(parts.activity.lastHeard(build))}`;
  return {
    summary: `Build ${number} is running on ${slave?.name}, in step ${steps?.at(-1)?.id}; it began ${ago(Date.parse(startedAt))}`,
    advice: `To follow it: bitten logs -f ${number}`,
    findings: about(`slave ${slave?.name}`, remark('Running', heard)),
  };
}

function explainFinished(build: AdmittedBuild): BuildExplanation {
  const { number, phase, message, steps = [] } = build.status;
  const again = `To build it again: bitten rebuild ${number}`;
  return {
    summary: `Build ${number} has ended as ${phase}: ${message}`,
    advice: phase === 'Failed' && steps.length > 0 ? `To see its log: bitten logs ${number}` : again,
    findings: steps
      .filter((step) => step.status === 'failure' && !step.ignored)
      .flatMap(({ id, errors = [] }) => about(`step ${id}`, obstacle('StepFailed', ['failed', ...errors].join(': '))))
      .concat(causeFindings(build)),
  };
}

async function explainPending(
  parts: Pick<Parts, 'settings' | 'cache' | 'builds' | 'recipes' | 'matcher' | 'roster' | 'queue'>,
  build: AdmittedBuild,
): Promise<BuildExplanation> {
  const { number, held, reason = '', message } = build.status;
  const platform = parts.cache.get('TargetPlatform', platformKeyOf(build));
  const crowding = about(`configuration ${build.spec.configuration}`, crowdingOf(parts, build));
  const slaves = platform ? await slaveFindings(parts, build, platform) : [];
  const findings = [...crowding, ...(platform ? platformFindings(parts, build, platform) : []), ...slaves];
  const summary = `Build ${number} is pending: ${message}`;
  if (held) return { summary, advice: HOLD_ADVICE[reason], findings };
  const able = slaves.some((finding) => finding.reason === 'Busy' || finding.reason === 'Idle');
  if (able || (platform?.spec.pod && parts.settings.onKubernetes)) return { summary, findings };
  const advice = `Start a slave that can build for ${build.spec.platform} (bitten-slave URL)${slaves.length > 0 ? ', or fix one of those below' : ''}.`;
  return { summary, advice, findings };
}

function platformFindings(
  parts: Pick<Parts, 'settings' | 'builds'>,
  build: AdmittedBuild,
  platform: TargetPlatform,
): ExplanationItem[] {
  const { builds, settings } = parts;
  const others = builds.index
    .all('pending')
    .filter((other) => platformKeyOf(other) === keyOf(platform) && keyOf(other) !== keyOf(build) && !other.status.held);
  const pods = settings.onKubernetes
    ? remark('Pods', `starts pods, at most ${platform.spec.pod?.maxPods} at a time`)
    : obstacle('NoPods', 'asks for pods, which bitten serve does not start', 'Use the operator, or start a slave.');
  return about(
    `platform ${platform.metadata.name}`,
    platform.spec.pod && pods,
    others.length > 0 ? remark('Queue', `also has ${numbersOf(others)} waiting`) : undefined,
  );
}

/** The slaves that come nearest to taking the build are first. */
async function slaveFindings(
  parts: Pick<Parts, 'cache' | 'builds' | 'recipes' | 'matcher' | 'roster'>,
  build: AdmittedBuild,
  platform: TargetPlatform,
): Promise<ExplanationItem[]> {
  const work = workOf(parts);
  const examined: { slave: Slave; facts: Fact[] }[] = [];
  for (const slave of parts.cache.all('Slave', build.metadata.namespace)) {
    examined.push({ slave, facts: await obstaclesOf(parts, slave, build, platform) });
    if (examined.length % AT_A_STRETCH === 0) await new Promise(setImmediate);
  }
  const slaves = examined
    .map((entry) => ({ ...entry, mismatched: Number(entry.facts.some(({ reason }) => reason === 'RuleFails')) }))
    .sort(
      (a, b) =>
        a.mismatched - b.mismatched || a.facts.length - b.facts.length || (keyOf(a.slave) < keyOf(b.slave) ? -1 : 1),
    );
  const findings = slaves.slice(0, SHOWN_SLAVES).flatMap(({ slave, facts }) => {
    const all = facts.length > 0 ? facts : [readinessOf(parts, slave, work.get(keyOf(slave)))];
    return about(`slave ${nameOf(slave)}`, ...all);
  });
  const more = slaves.length - SHOWN_SLAVES;
  return more > 0 ? [...findings, ...about(plural(more, 'more slave'), remark('More', 'come no nearer'))] : findings;
}

async function obstaclesOf(
  parts: Pick<Parts, 'cache' | 'recipes' | 'matcher' | 'roster'>,
  slave: Slave,
  build: AdmittedBuild,
  platform: TargetPlatform,
): Promise<Fact[]> {
  const properties = slave.status?.properties;
  if (!properties) return absenceOf(parts, slave);
  const [match] = await parts.matcher.match([platform], new Map(Object.entries(properties)));
  const advice = `If it should match, change the rule, or set the property in the slave's configuration file.`;
  const failures = match?.failures.join('; ');
  const mismatch = failures
    ? obstacle('RuleFails', `fails the rules of ${platform.metadata.name}: ${failures}`, advice)
    : undefined;
  return [mismatch, ...absenceOf(parts, slave), inabilityOf(parts, slave, build)].filter((fact) => !!fact);
}

function readinessOf(parts: Pick<Parts, 'roster'>, slave: Slave, work: AdmittedBuild[] | undefined): Fact {
  if (work) return obstacle('Busy', `is busy with ${numbersOf(work)}`, 'Wait, add a slave, or give this one --slots.');
  const advice = 'If nothing else holds the build and it does not start, check that this slave still runs.';
  return remark('Idle', `can take it, and ${lastHeardOf(parts, slave)}`, advice);
}
