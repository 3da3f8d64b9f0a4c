/** Tests by platforms, from the newest result on each. */
import type { AdmittedBuild } from '../../api/build.js';
import { readItems } from '../../master/builds/stored-results.js';
import { nameOf } from '../../master/history/identity.js';
import { entriesOf, marksOf } from '../../master/history/marks.js';
import { detached } from '../../reports/reader.js';
import { VERDICT_ORDER } from '../../reports/status-item.js';
import { empty, table } from '../components/blocks.js';
import { laneName, numberedChip } from '../components/builds.js';
import { filters, hidden, matches, search, select, tabs } from '../components/controls.js';
import { hasFailed, judgedTests, outcomeLink, remarksOn, type TestOutcome } from '../components/tests.js';
import { counted, joined, revision } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { placeOf } from '../namesakes.js';
import { hereWith, optionOf, type Page, type PageRequest } from '../page-request.js';
import { Pager } from '../paging.js';
import { configurationFrame, viewOf, type View } from './frame.js';
import { newestResults } from './newest.js';

/** `place` says which of several namesakes it is of. */
type Outcome = TestOutcome & { place?: string };

const MOST_COLUMNS = 16;
const ROWS = 200;

function newestBuilds(visit: PageRequest, view: View): AdmittedBuild[] {
  const only = optionOf(visit, 'platform');
  const newest = newestResults(visit, view)
    .flat()
    .filter(({ spec }) => (only ?? spec.platform) === spec.platform);
  const failed = ({ status }: AdmittedBuild): number => Number(status.phase === 'Failed');
  return newest.length > MOST_COLUMNS ? newest.sort((a, b) => failed(b) - failed(a)) : newest;
}

/** The tests that have a verdict somewhere, each under the worst that it has; or all tests by name. */
async function namesOf(
  visit: PageRequest,
  columns: AdmittedBuild[],
  all: boolean,
): Promise<{ items: string[]; links: Content }> {
  const { blobs } = visit.parts;
  const wanted = optionOf(visit, 'q');
  const pager = new Pager<string>(visit, ROWS);
  const ranks = new Map<string, number>();
  for (const build of columns) {
    if (all) {
      for await (const item of readItems(blobs, build, 'test')) {
        const key = nameOf(item);
        if (matches(key, wanted)) pager.offer(`.${key}`, () => detached(key));
      }
    } else {
      for (const [key, { verdict }] of entriesOf(await marksOf(blobs, build)))
        ranks.set(key, Math.min(ranks.get(key) ?? Infinity, VERDICT_ORDER.indexOf(verdict)));
    }
  }
  for (const [key, rank] of ranks) if (matches(key, wanted)) pager.offer(`${rank}${key}`, () => key);
  return pager.close();
}

async function outcomesOf(
  { parts }: PageRequest,
  build: AdmittedBuild,
  names: Set<string>,
): Promise<Map<string, Outcome>> {
  const outcomes = new Map<string, Outcome>();
  if (names.size === 0) return outcomes;
  for await (const { test, hasNamesake } of judgedTests(parts.blobs, build, readItems(parts.blobs, build, 'test'))) {
    const key = nameOf(test);
    const known = outcomes.get(key);
    if (!names.has(key) || (known && (hasFailed(known) || (known.verdict && !hasFailed(test))))) continue;
    const { status, verdict, since, reason } = test;
    outcomes.set(key, { status, verdict, since, reason, place: hasNamesake ? placeOf(test) : undefined });
  }
  return outcomes;
}

const LEGEND = html`<p class="muted"><b>New failure</b>: it did not fail the last time that it ran. <b>Still failing</b>: it did.
  <b>Expected</b>: listed in <code>expectedFailures</code>. <b>Flaky</b>: it both passed and failed with the same inputs.
  Only builds that count for the branch are shown.</p>`;

async function matrix(visit: PageRequest, view: View, columns: AdmittedBuild[], names: string[]): Promise<Html> {
  const outcomes: Map<string, Outcome>[] = [];
  for (const build of columns) outcomes.push(await outcomesOf(visit, build, new Set(names)));
  const headings = columns.map(
    (build) => html`<th scope="col"><p>${laneName(visit, build.spec)}</p>
      ${numberedChip(visit, build)}
      <p>${revision(build.spec.revision)} ${counted(build.status.reports?.test?.total ?? 0, 'test')}</p></th>`,
  );
  const rows = names.map((id) => {
    const cells = columns.map((build, index) => {
      const outcome = outcomes[index]?.get(id);
      return html`<td class="several"><span class="platform">${laneName(visit, build.spec)}</span>
        ${outcomeLink(visit, build, id, outcome)}${outcome && html`<p class="muted">${joined([outcome.place, remarksOn(outcome)])}</p>`}</td>`;
    });
    const history = visit.links.configuration(view.configuration.metadata.name, '/test', {
      id,
      branch: optionOf(visit, 'branch'),
    });
    return html`<tr><th scope="row" class="text"><a href="${history}">${id || '(unnamed)'}</a></th>${cells}</tr>`;
  });
  return table(['Test', ...headings], rows, 'grid');
}

export async function testMatrixPage(visit: PageRequest): Promise<Page> {
  const view = await viewOf(visit);
  const newest = newestBuilds(visit, view);
  const columns = newest.slice(0, MOST_COLUMNS);
  const all = optionOf(visit, 'show') === 'all';
  const { items, links } = await namesOf(visit, columns, all);
  const showing = (show?: string): string => hereWith(visit, { show, after: undefined, before: undefined });
  const fields = [
    ['branch', 'show'].map((name) => hidden(name, optionOf(visit, name))),
    select('Platform', 'platform', 'All', view.configuration.spec.platforms ?? [], optionOf(visit, 'platform')),
    search('Name', optionOf(visit, 'q')),
  ];
  let nothing = optionOf(visit, 'q') ? 'There is no such test.' : 'No test fails in the newest builds.';
  if (!columns.some(({ status }) => status.reports?.test)) nothing = 'The newest builds have reported no tests.';
  const body = html`<div class="toolbar">
      ${tabs(
        'Tests',
        [
          ['Failing or changed', showing(), !all],
          ['All', showing('all'), all],
        ],
        'choices',
      )}${filters(fields)}
    </div>
    ${items.length > 0 ? [await matrix(visit, view, columns, items), links, LEGEND] : empty(nothing)}
    ${newest.length > columns.length && html`<p class="muted">Left out: ${counted(newest.length - columns.length, 'column')}. Failed builds come first.</p>`}`;
  return { ...configurationFrame(visit, view, 'Tests', body), refresh: 15 };
}
