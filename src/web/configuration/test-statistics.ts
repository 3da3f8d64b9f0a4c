/** The flakiest, the slowest and the longest failing tests. */
import type { TestStatistics } from '../../api/test-statistics.js';
import { testStatistics } from '../../master/history/statistics.js';
import { empty, section, table } from '../components/blocks.js';
import { filters, hidden, search, select } from '../components/controls.js';
import { ago, count, counted, revision } from '../components/text.js';
import { html, type Html } from '../html.js';
import { hereWith, optionOf, type Page, type PageRequest } from '../page-request.js';
import { flakeRateOf, secondsOf, TEST_LISTS, type TestList } from '../test-lists.js';
import { configurationFrame, viewOf, type View } from './frame.js';

const BRIEF_ROWS = 10;
const MOST_ROWS = 500;

function testTable(visit: PageRequest, { configuration }: View, { order }: TestList, tests: TestStatistics[]): Html {
  const rows = tests.map((test) => {
    const history = visit.links.configuration(configuration.metadata.name, '/test', { id: test.id });
    const figure =
      order === 'failing'
        ? html`${revision(test.since)} ${ago(test.failingSince)}`
        : order === 'slowest'
          ? secondsOf(test)
          : flakeRateOf(test);
    return html`<tr>
      <th scope="row" class="text grow"><a href="${history}">${test.id || '(unnamed)'}</a> <span class="muted">${test.place}</span></th>
      <td class="wide number muted">${count(test.runs)}</td><td class="wide number muted">${count(test.failures)}</td>
      <td class="number figure">${figure}</td>
    </tr>`;
  });
  const heading = order === 'failing' ? '#Failing since' : order === 'slowest' ? '#Usually takes' : '#Flake rate';
  return table(['Test', '~#Runs', '~#Failures', heading], rows);
}

export async function testStatisticsPage(visit: PageRequest): Promise<Page> {
  const view = await viewOf(visit);
  const { configuration } = view;
  const [platform, text] = [optionOf(visit, 'platform'), optionOf(visit, 'q')];
  const chosen = TEST_LISTS.find(({ order }) => order === optionOf(visit, 'order'));
  const [shown, size] = chosen ? [[chosen], MOST_ROWS] : [TEST_LISTS, BRIEF_ROWS];
  const orders = shown.map(({ order }) => order);
  const query = { limit: size + 1, platform, text };
  const { lists, total } = await testStatistics(visit.parts.history, configuration, query, orders);
  const sections = shown.map((list, index) => {
    const tests = lists[index]?.filter(list.includes) ?? [];
    const more = chosen
      ? html`<p class="muted">These are the first ${size}.</p>`
      : html`<p><a href="${hereWith(visit, { order: list.order })}">More</a></p>`;
    const content = tests.length > 0 ? testTable(visit, view, list, tests.slice(0, size)) : empty(list.nothing);
    return section(list.order, list.title, content, tests.length > size && more);
  });
  const fields = [
    hidden('order', chosen?.order),
    select('Platform', 'platform', 'All', configuration.spec.platforms ?? [], platform),
    search('Name', text),
  ];
  const body = html`<div class="toolbar"><span class="muted">${counted(total, 'test')}, in builds of all branches</span>
      <a href="${visit.links.configuration(configuration.metadata.name, '/tests', { platform, q: text })}">By platform</a>
      ${filters(fields)}</div>
    ${total > 0 ? sections : empty(text ? 'There is no such test.' : 'No build has reported tests.')}`;
  return configurationFrame(visit, { ...view, branches: [] }, 'Test statistics', body);
}
