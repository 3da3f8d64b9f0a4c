/** What `bitten run` says of steps and builds. */
import type { AdmittedBuild, Step as StepStatus } from '../../api/build.js';
import { plural } from '../../formats/clip.js';
import { expectationKeyOf, type Expectations } from '../../master/builds/expectations.js';
import { readItems, readStepItems } from '../../master/builds/stored-results.js';
import type { Step } from '../../recipe/parse.js';
import { isFailed, testId, toStatusItem } from '../../reports/status-item.js';
import { summarize } from '../../reports/summary.js';
import type { Blobs } from '../../store/blobs.js';
import { stdout } from '../client/terminal.js';
import { matrixOf, testTotalsOf, timeBetween } from '../client/wording.js';

const SHOWN_TESTS = 100;
const SHOWN_PROBLEMS = 20;
const PROBLEM_BUDGET = 64 * 1024;

const placeOf = ({ file, line }: { file?: string; line?: number }): string =>
  file ? file + (line ? `:${line}` : '') : '';

export function sayStepBegins({ id, commands }: Step): void {
  stdout.say([`==> ${id}`, 'bold'], [commands.length === 0 ? ' has nothing to do in a working tree' : '', 'dim']);
}

export function sayStepEnds({ id, commands }: Step, ended: StepStatus | undefined): void {
  if (!ended || commands.length === 0) return;
  const { status, ignored, errors = [], startedAt, finishedAt } = ended;
  const took = timeBetween(startedAt, finishedAt);
  for (const error of errors) stdout.say([error, 'red']);
  if (status === 'success') stdout.say([`<== ${id} passed in ${took}`, 'green']);
  else stdout.say([`<== ${id} failed after ${took}${ignored ? ', which is ignored' : ''}`, ignored ? 'yellow' : 'red']);
}

/** Gives how many more failed as expected. */
async function sayFailingTests(blobs: Blobs, build: AdmittedBuild, expects: Expectations): Promise<number> {
  let [failed, expected] = [0, 0];
  for await (const item of readItems(blobs, build, 'test')) {
    if (!isFailed(item)) continue;
    if (expects(expectationKeyOf(item))) expected++;
    else if (++failed <= SHOWN_TESTS) {
      const test = toStatusItem('test', item);
      const where = [test.suite, placeOf(test)].filter(Boolean).join(', ');
      stdout.say();
      stdout.say([`FAILED ${testId(test)}`, 'red'], [where && ` (${where})`, 'dim']);
      const lines =
        test.traceback
          ?.replace(/^\s*\n/, '')
          .trimEnd()
          .split('\n') ?? [];
      await stdout.print(lines.map((line) => `    ${stdout.logText(line)}`.trimEnd()));
    }
  }
  if (failed > SHOWN_TESTS) await stdout.print(['', `… and ${plural(failed - SHOWN_TESTS, 'more failing test')}`]);
  return expected;
}

/** Only of the steps that failed, as a compiler's errors are then the cause. */
async function sayProblems(blobs: Blobs, build: AdmittedBuild): Promise<void> {
  for (const [place, { status, reports }] of (build.status.steps ?? []).entries()) {
    if (status !== 'failure' || !reports?.includes('lint')) continue;
    const { items, error } = await summarize('lint', readStepItems(blobs, build, place, 'lint'), PROBLEM_BUDGET);
    const shown = items.filter(({ category }) => error === 0 || category === 'error').slice(0, SHOWN_PROBLEMS);
    if (shown.length > 0) stdout.say();
    for (const problem of shown) stdout.say([`${placeOf(problem)}: `, 'red'], problem.msg ?? problem.tag ?? '');
  }
}

export async function sayBuild(blobs: Blobs, build: AdmittedBuild, expects: Expectations): Promise<void> {
  const { phase, message = '', startedAt, finishedAt, reports } = build.status;
  await sayProblems(blobs, build);
  const expected = await sayFailingTests(blobs, build, expects);
  const matrix = matrixOf(build);
  const passed = phase === 'Succeeded';
  const row = (title: string, text: string): void => stdout.say(`  ${title.padEnd(10)}`, text);
  stdout.say();
  stdout.say(
    [`Build ${matrix && `(${matrix}) `}${passed ? 'passed' : 'failed'}`, passed ? 'green' : 'red'],
    ` after ${timeBetween(startedAt, finishedAt)}`,
  );
  row('Result', message);
  if (reports?.test)
    row('Tests', testTotalsOf(reports.test) + (expected > 0 ? `; ${expected} failed as expected` : ''));
  const coverage = await summarize('coverage', readItems(blobs, build, 'coverage'), 0);
  if (coverage.files > 0)
    row('Coverage', `${coverage.percentage}% (${coverage.covered} of ${plural(coverage.lines, 'line')})`);
  const lint = await summarize('lint', readItems(blobs, build, 'lint'), 0);
  if (lint.problems > 0) row('Lint', plural(lint.problems, 'problem'));
}
