/** Reads a finished build as history sees it. */
import { posix } from 'node:path';
import type { AdmittedBuild, Step } from '../../api/build.js';
import type { Step as RecipeStep } from '../../recipe/parse.js';
import type { ReportItem } from '../../reports/item.js';
import { isFailed, statusOf, toStatusItem } from '../../reports/status-item.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { reportKey } from '../../store/layout.js';
import { configurationKeyOf } from '../builds/build-index.js';
import { expectationKeyOf, expectationsOf, type Expectations } from '../builds/expectations.js';
import type { Recipes } from '../builds/recipes.js';
import { stepsReporting } from '../builds/stored-results.js';
import { formerNameOf, nameOf, portable, type Whereabouts } from './identity.js';
import { marksOf } from './marks.js';
import { StepCode, TestCode } from './outcomes.js';
import { runOf, type Run } from './run.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
  recipes: Recipes;
}

export interface TestResult extends Whereabouts {
  name: string;
  /** The length of the fixture in `name`. */
  split?: number;
  code: string;
  /** Milliseconds. */
  duration?: number;
  /** In a build of a release without history: the revision since which that release had seen the test fail. */
  since?: string;
  formerly?: [string, number];
}

/** Stands for the build as a whole, which can fail with no failed step, as for an invalid recipe. */
export const WHOLE_BUILD = '';
/** Only a change can fail for these reasons, so there is nothing to compare. */
const SELF_EXPLAINING = new Set<string | undefined>(['RequirementMissed', 'MergeConflict']);
const NOT_REPORTS = new Set(['attach', 'checkout', 'download', 'exec', 'pipe']);

/** Where a step works: the `dir` of its commands, and the directories of the files that they read. */
function dirOf(step: RecipeStep | undefined): string | undefined {
  const dirs = step?.commands.flatMap(({ name, attributes }) => [
    name === 'checkout' ? undefined : attributes.get('dir'),
    NOT_REPORTS.has(name) ? undefined : posix.dirname(attributes.get('file') ?? ''),
  ]);
  return [...new Set(dirs)].filter((dir) => dir && dir !== '.').join(' ') || undefined;
}

function codeOf(item: ReportItem, expects: Expectations): string {
  if (isFailed(item)) return expects(expectationKeyOf(item)) ? TestCode.expected : TestCode.failed;
  if (statusOf(item) === 'ignore') return TestCode.skipped;
  return item.flaky === 'true' ? TestCode.retried : TestCode.passed;
}

export class BuildResults {
  readonly run: Run;
  readonly stepIds: ReadonlySet<string>;
  readonly hasFailingTests: boolean;
  /** Known once the tests have been read. */
  hasRenames = false;
  /** The steps in which a test failed that was not expected to. It is known once the tests have been read. */
  readonly #withFailures = new Set<string>();

  constructor(
    private readonly parts: Parts,
    readonly build: AdmittedBuild,
  ) {
    const { steps = [], reports } = build.status;
    this.run = runOf(build, parts.cache.get('BuildConfiguration', configurationKeyOf(build)));
    this.stepIds = new Set(steps.map(({ id }) => id));
    this.hasFailingTests = (reports?.test?.failure ?? 0) + (reports?.test?.error ?? 0) > 0;
  }

  /** Its tests in the order of its reports, a batch at a time. */
  async *tests(): AsyncIterable<TestResult[]> {
    const { parts, build } = this;
    const { metadata, status } = build;
    const reporting = stepsReporting(build, 'test');
    if (reporting.length === 0) return;
    const expects = await expectationsOf(parts, build);
    const recipe = await parts.recipes.load(metadata.namespace, status.recipe?.digest ?? 'none');
    const marks = status.judgement ? undefined : await marksOf(parts.blobs, build);
    let place = 0;
    for (const index of reporting) {
      const step = status.steps?.[index]?.id ?? '';
      const dir = dirOf(recipe?.steps.find(({ id }) => id === step));
      for await (const lines of linesOf(await parts.blobs.read(reportKey(build, index, 'test')))) {
        yield lines.map((line) => {
          const item = JSON.parse(line) as ReportItem;
          const { fixture, suite, file, duration } = toStatusItem('test', item);
          const [name, code] = [nameOf(item), codeOf(item, expects)];
          if (code === TestCode.failed) this.#withFailures.add(step);
          this.hasRenames ||= Boolean(item.formerly);
          return {
            name,
            formerly: formerNameOf(item, place++),
            code,
            step,
            dir,
            split: fixture?.length,
            suite: portable(suite),
            file: portable(file),
            duration: duration && Math.round(1000 * Math.min(duration, 1e9)),
            since: marks?.get(name)?.find(({ verdict }) => verdict === 'still failing')?.since,
          };
        });
      }
    }
  }

  /** By id. If it has failing tests, they must have been read. */
  steps(): Map<string, string> {
    const { steps = [], phase, reason } = this.build.status;
    const codes = new Map<string, string>();
    let wentPastFailure = false;
    for (const step of steps.filter(({ status }) => status === 'success' || status === 'failure')) {
      const code = this.#codeOfStep(step);
      // A step that a search let run after a failure may have failed for want of what that step makes.
      if (!wentPastFailure || code === StepCode.passed || code === StepCode.testsFailed) codes.set(step.id, code);
      wentPastFailure ||= code !== StepCode.passed && this.run.search?.past?.includes(step.id) === true;
    }
    const hasFailedStep = steps.some(({ status, ignored }) => status === 'failure' && !ignored);
    const unexplained = phase === 'Failed' && !SELF_EXPLAINING.has(reason) && !hasFailedStep;
    if (unexplained) codes.set(WHOLE_BUILD, StepCode.failedEarly);
    else if (!this.run.search?.cut) codes.set(WHOLE_BUILD, StepCode.passed);
    return codes;
  }

  #codeOfStep({ id, status, ignored, tolerated, reports }: Step): string {
    if (tolerated) return StepCode.testsFailed;
    if (status === 'success') return StepCode.passed;
    if (this.#withFailures.has(id)) return StepCode.testsFailed;
    if (ignored) return StepCode.ignored;
    return reports?.includes('test') ? StepCode.failedLate : StepCode.failedEarly;
  }
}
