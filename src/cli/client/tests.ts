import { Option, type Command } from 'commander';
import { shortRevision } from '../../api/build.js';
import { TEST_ORDERS, type TestOrder, type TestRun, type TestStatistics } from '../../api/test-statistics.js';
import { plural } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import type { TestsAnswer } from '../../web/api/schemas.js';
import { flakeRateOf, outcomeOfRun, secondsOf, TEST_LISTS, type TestList } from '../../web/test-lists.js';
import { asClient, limitFlag, type Client } from './command.js';
import { stderr, stdout, type Cell, type Style } from './terminal.js';
import { ageOf, assignments } from './wording.js';

interface Flags {
  platform?: string;
  match?: string;
  order?: TestOrder;
  limit?: number;
}

type Ask = (query: { order?: TestOrder; limit?: number; id?: string }) => Promise<TestsAnswer>;

const SHOWN_TESTS = 10;
const SHOWN_RESULTS = 30;
const BY_NAME: TestList = { order: 'name', title: 'By name', includes: () => true, nothing: '' };

const titleOf = ({ id, place }: TestStatistics): string => `${id || '(unnamed)'}${place ? ` [${place}]` : ''}`;

function sinceOf({ since, failingSince }: TestStatistics): string {
  return [since && shortRevision(since), failingSince && `${ageOf(failingSince)} ago`].filter(Boolean).join(', ');
}

function sayTable(rows: Record<string, Cell>[]): void {
  stdout.table(
    Object.keys(rows[0] ?? {}),
    rows.map((row) => Object.values(row)),
  );
}

const testColumns = (test: TestStatistics): Record<string, Cell> => ({
  RUNS: String(test.runs),
  FAILURES: String(test.failures),
  FLAKY: flakeRateOf(test),
  TIME: secondsOf(test),
  SINCE: sinceOf(test),
  TEST: titleOf(test),
});

function runColumns(run: TestRun): Record<string, Cell> {
  const outcome = outcomeOfRun(run);
  const styles: Partial<Record<typeof outcome, Style>> = { passed: 'green', failed: 'red', expected: 'dim' };
  return {
    BUILD: String(run.number),
    MATRIX: assignments(run.matrix),
    PLATFORM: run.platform,
    BRANCH: run.branch ?? '',
    REVISION: shortRevision(run.revision ?? ''),
    OUTCOME: [outcome, styles[outcome] ?? 'yellow'],
    TIME: secondsOf(run),
    AGE: ageOf(run.finishedAt),
    NOTE: run.search ? 'search' : '',
  };
}

async function sayLists(ask: Ask, { order, match, limit = SHOWN_TESTS }: Flags): Promise<void> {
  const lists = order ? [TEST_LISTS.find((list) => list.order === order) ?? BY_NAME] : TEST_LISTS;
  for (const list of lists) {
    const { items, total } = await ask({ order: list.order, limit: limit + 1 });
    if (total === 0) return stderr.say(match ? 'No test fits' : 'No build has reported tests');
    const tests = items.filter(list.includes);
    if (list !== lists[0]) stdout.say();
    stdout.say([list.title, 'bold']);
    if (tests.length > 0) sayTable(tests.slice(0, limit).map(testColumns));
    else stdout.say(list.nothing);
    if (tests.length > limit) stderr.say(['There are more; use --limit', 'dim']);
  }
}

function sayHistory(test: TestStatistics, limit = SHOWN_RESULTS): void {
  const { runs, failures, duration, failingSince, history = [] } = test;
  const figures = [
    plural(runs, 'run'),
    plural(failures, 'failure'),
    `flake rate ${flakeRateOf(test)}`,
    duration !== undefined && `usually takes ${secondsOf(test)}`,
    failingSince && `failing since ${sinceOf(test)}`,
  ];
  stdout.say([titleOf(test), 'bold']);
  stdout.say(figures.filter(Boolean).join(', '));
  if (history.length > 0) sayTable(history.slice(0, limit).map(runColumns));
  if (history.length > limit) stderr.say([`${history.length - limit} more; use --limit`, 'dim']);
}

async function showTests(
  { api, json }: Client,
  [configuration, id]: [string, string | undefined],
  flags: Flags,
): Promise<void> {
  const { platform, match: q, order, limit } = flags;
  const ask: Ask = (query) => api.get(['buildconfigurations', configuration, 'tests'], { platform, q, ...query });
  if (!id) return json ? stdout.json(await ask({ order, limit })) : sayLists(ask, flags);
  const answer = await ask({ order, id });
  if (answer.total === 0)
    throw new InputError(`${configuration} has no test ${id}; see bitten tests ${configuration} --order name`);
  if (json) return stdout.json(answer);
  for (const [index, test] of answer.items.entries()) {
    if (index > 0) stdout.say();
    sayHistory(test, limit);
  }
}

export function register(program: Command): void {
  const command = program
    .command('tests')
    .description("List the flakiest, the slowest and the longest failing tests, or one test's history")
    .argument('<configuration>', 'the name of the BuildConfiguration')
    .argument('[test]', 'FIXTURE.NAME, for the history of that test')
    .option('--platform <name>', 'only results on this platform')
    .option('--match <text>', 'only tests whose name has this text')
    .addOption(new Option('--order <order>', 'only this list').choices(TEST_ORDERS))
    .option(
      '--limit <count>',
      `how many to show (default: ${SHOWN_TESTS} tests, or ${SHOWN_RESULTS} results)`,
      limitFlag,
    );
  asClient(
    command,
    [
      ['bitten tests widget', 'the first ten of each list'],
      ['bitten tests widget --order slowest --limit 50', 'the fifty slowest'],
      ['bitten tests widget sums.adds', "one test's results, newest first"],
    ],
    showTests,
  );
}
