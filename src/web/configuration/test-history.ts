/** One test: its figures, its outcomes in the builds that are kept, and those that only history still has. */
import { isFinished, type AdmittedBuild } from '../../api/build.js';
import type { TestItem } from '../../api/reports.js';
import type { TestStatistics } from '../../api/test-statistics.js';
import { clip } from '../../formats/clip.js';
import { marksOf, withVerdicts } from '../../master/history/marks.js';
import { testStatistics } from '../../master/history/statistics.js';
import { toStatusItem } from '../../reports/status-item.js';
import { section, table } from '../components/blocks.js';
import { laneName, standingTag, state, type Tone } from '../components/builds.js';
import { hasFailed, outcomeLink, testsNamed, timeOf } from '../components/tests.js';
import { revisionLink } from '../components/revisions.js';
import { ago, count, joined, revision } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { placeOf } from '../namesakes.js';
import { hereWith, numberOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { flakeRateOf, outcomeOfRun, secondsOf } from '../test-lists.js';
import { configurationFrame, viewOf, type View } from './frame.js';
import { revisionTable } from './revisions.js';

/** Each build on the page costs a pass over its report. */
const REVISIONS = 15;
const MOST_NAMESAKES = 10;
const DELETED_BUILDS = 50;

const TONES: Record<ReturnType<typeof outcomeOfRun>, Tone> = {
  passed: 'passed',
  failed: 'failed',
  flaky: 'flaky',
  'flaky pass': 'flaky',
  expected: 'neutral',
};

async function outcomeIn(visit: PageRequest, build: AdmittedBuild, id: string): Promise<Html> {
  const { blobs } = visit.parts;
  const marks = await marksOf(blobs, build);
  let test: TestItem | undefined;
  for await (const item of withVerdicts(testsNamed(blobs, build, id), marks)) {
    test = toStatusItem('test', item);
    // Of several tests of one name, the one that failed counts, and the marks say whether there is one.
    if (hasFailed(test) || !marks.get(id)?.some(({ since }) => since !== undefined)) break;
  }
  const isOneOfSeveral = marks.get(id)?.some(({ nth }) => nth !== undefined);
  const notes = test && joined([timeOf(test), isOneOfSeveral && placeOf(test)]);
  return html`<p>${outcomeLink(visit, build, id, test)} <span class="muted">${notes}</span> ${standingTag(build)}</p>`;
}

function figures(tests: TestStatistics[]): Content {
  const items = tests.map((test) => {
    const all = joined([
      test.place && html`<b>${test.place}</b>`,
      `Runs ${count(test.runs)}`,
      `Failures ${count(test.failures)}`,
      `Flake rate ${flakeRateOf(test)}`,
      test.duration !== undefined && `Usually takes ${secondsOf(test)}`,
      test.failingSince && html`Failing since ${revision(test.since)} ${ago(test.failingSince)}`,
    ]);
    return html`<li>${all}</li>`;
  });
  return items.length > 0 && html`<ul id="figures" class="list">${items}</ul>`;
}

function deletedResults(visit: PageRequest, { configuration, branch }: View, tests: TestStatistics[]): Content {
  const below = numberOf(visit, 'below');
  const runs = tests
    .flatMap(({ history = [], place }) => history.map((run) => ({ ...run, place })))
    .filter((run) => (branch ?? run.branch) === run.branch && run.number < (below ?? Infinity))
    .filter(({ number }) => !visit.parts.builds.index.byNumber(visit.namespace, number))
    .sort((a, b) => b.number - a.number);
  const last = [...new Set(runs.map(({ number }) => number))].slice(0, DELETED_BUILDS).at(-1);
  if (last === undefined) return undefined;
  const shown = runs.filter(({ number }) => number >= last);
  const rows = shown.map((run) => {
    const outcome = outcomeOfRun(run);
    return html`<tr>
      <td>${state(TONES[outcome], html`<span class="id">#${run.number}</span> ${outcome}`)}</td>
      <td>${revisionLink(visit, configuration.metadata.name, run.revision)}</td>
      <td class="text grow">${joined([laneName(visit, run), run.place])} ${run.search && html`<span class="tag">search</span>`}</td>
      <td class="wide number muted">${secondsOf(run)}</td><td class="wide number muted">${ago(run.finishedAt)}</td>
    </tr>`;
  });
  const link = (rel: string, label: string, from?: number): Html =>
    html`<a rel="${rel}" href="${hereWith(visit, { below: from })}#deleted">${label}</a>`;
  const links = [
    below !== undefined && link('prev', '← First'),
    runs.length > shown.length && link('next', 'Earlier →', last),
  ];
  return section(
    'deleted',
    'In builds that have been deleted',
    table(['Outcome', 'Revision', 'Platform', '~#Took', '~#When'], rows),
    links.some(Boolean) && html`<nav class="pager" aria-label="Pages of deleted builds">${links}</nav>`,
  );
}

export async function testHistoryPage(visit: PageRequest): Promise<Page> {
  const view = await viewOf(visit);
  const id = optionOf(visit, 'id') ?? '';
  const builds = view.builds.filter((build) => isFinished(build) && build.status.startedAt);
  const query = { limit: MOST_NAMESAKES, name: id };
  const [tests = []] = (await testStatistics(visit.parts.history, view.configuration, query, ['failing'])).lists;
  const kept = await revisionTable(
    visit,
    { ...view, builds },
    { size: REVISIONS, blames: false, show: (build) => outcomeIn(visit, build, id) },
  );
  const name = clip(id, 600) || '(unnamed)';
  const body = [section('history', name, figures(tests), kept), deletedResults(visit, view, tests)];
  return { ...configurationFrame(visit, view, 'Tests', body), title: `History of ${name}` };
}
