/** What the builds of a pull request have found, each thing once for all platforms. */
import type { AdmittedBuild, Step } from '../../api/build.js';
import type { TestItem } from '../../api/reports.js';
import { tellingText } from '../../formats/telling-lines.js';
import { variantOf } from '../summary.js';

/** `unjudged` is a failure for which the base has no result. */
export type Kind = 'new' | 'unjudged' | 'existing' | 'flaky';

export interface Finding {
  name: string;
  note?: string;
  /** The telling lines. */
  lines?: string;
  file?: string;
  line?: number;
  variants: string[];
}

export interface Findings {
  items: Finding[];
  /** At least this many. A build's status has only the first of a long report. */
  count: number;
}

/** The end of each failed step's log, by `NUMBER/INDEX`. */
export type Logs = ReadonlyMap<string, string>;

const TELLING_LINES = 8;

function gather(
  builds: readonly AdmittedBuild[],
  found: (build: AdmittedBuild) => Omit<Finding, 'variants'>[],
  total?: (build: AdmittedBuild) => number,
): Findings {
  const items = new Map<string, Finding>();
  for (const build of builds) {
    for (const finding of found(build)) {
      const key = JSON.stringify([finding.name, finding.note]);
      const item: Finding = items.get(key) ?? { ...finding, variants: [] };
      items.set(key, item);
      if (!item.variants.includes(variantOf(build))) item.variants.push(variantOf(build));
    }
  }
  const unlisted = builds.map((build) => (total ? total(build) - found(build).length : 0));
  return { items: [...items.values()], count: items.size + Math.max(0, ...unlisted) };
}

function kindOf({ status, verdict }: TestItem): Kind | undefined {
  if (verdict === 'flaky') return 'flaky';
  if ((status !== 'failure' && status !== 'error') || verdict === 'expected') return undefined;
  return verdict === 'new' ? 'new' : verdict === 'still failing' ? 'existing' : 'unjudged';
}

function totalOf({ status }: AdmittedBuild, kind: Kind): number {
  const { failure = 0, error = 0, verdicts } = status.reports?.test ?? {};
  const { new: added = 0, stillFailing = 0, flaky = 0, expected = 0 } = verdicts ?? {};
  const unjudged = failure + error - added - stillFailing - flaky - expected;
  return { new: added, existing: stillFailing, flaky, unjudged }[kind];
}

export function testsOf(builds: readonly AdmittedBuild[], kind: Kind): Findings {
  const found = ({ status }: AdmittedBuild): Omit<Finding, 'variants'>[] =>
    (status.reports?.test?.items ?? [])
      .filter((item) => kindOf(item) === kind)
      .map(({ fixture, name, suite, traceback, stdout, file, line }) => ({
        ...{ name: [fixture, name].filter(Boolean).join('.'), note: suite, file, line },
        lines: tellingText(traceback || stdout || '', TELLING_LINES),
      }));
  return gather(builds, found, (build) => totalOf(build, kind));
}

/** The failed steps that no failing test accounts for, with their indexes. */
export function bareStepsOf({ status }: AdmittedBuild): [number, Step][] {
  const { failure = 0, error = 0, verdicts } = status.reports?.test ?? {};
  const hasFailedTests = failure + error > (verdicts?.expected ?? 0);
  const isBare = ({ id, reports }: Step): boolean =>
    !hasFailedTests ||
    !reports?.includes('test') ||
    status.causes?.some(({ failures }) => failures.includes(`step ${id}`)) === true;
  const steps = status.phase === 'Failed' ? [...(status.steps ?? []).entries()] : [];
  return steps.filter(([, step]) => step.status === 'failure' && !step.ignored && isBare(step));
}

export function stepsOf(builds: readonly AdmittedBuild[], logs: Logs): Findings {
  return gather(builds, (build) =>
    bareStepsOf(build).map(([index, { id, errors = [] }]) => ({
      name: id,
      // It says whether the base fails there too.
      note: build.status.causes
        ?.find(({ failures }) => failures.includes(`step ${id}`))
        ?.message.replace(/^No culprit: /, ''),
      lines: tellingText(logs.get(`${build.status.number}/${index}`)?.trim() || errors.join('\n'), TELLING_LINES),
    })),
  );
}

export function newProblemsOf(builds: readonly AdmittedBuild[]): Findings {
  const found = ({ status }: AdmittedBuild): Omit<Finding, 'variants'>[] =>
    (status.reports?.lint?.items ?? [])
      .filter((item) => item.new)
      .map(({ file, line, type, msg }) => ({
        ...{ name: [file, line].filter(Boolean).join(':'), file, line },
        note: [type, msg].filter(Boolean).join(': '),
      }));
  return gather(builds, found, ({ status }) => status.reports?.lint?.new ?? 0);
}

/** Why builds failed, where no test or step says it: a conflict, a missed `require`, a bad recipe. */
export function reasonsOf(builds: readonly AdmittedBuild[]): Findings {
  return gather(builds, ({ status: { phase, reason = phase, message = '' } }) =>
    (phase === 'Failed' && reason !== 'StepFailed' && reason !== 'TestsFailed') || phase === 'Errored'
      ? [{ name: phase === 'Errored' ? phase : reason, note: message }]
      : [],
  );
}
