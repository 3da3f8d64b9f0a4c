import { branchOf, type AdmittedBuild } from '../../api/build.js';
import type { TestItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { readItems } from '../../master/builds/stored-results.js';
import { HttpError } from '../../master/http.js';
import { detached } from '../../reports/reader.js';
import { withoutMiddle } from '../../reports/shortlist.js';
import { testId, VERDICT_ORDER } from '../../reports/status-item.js';
import { empty, section, table } from '../components/blocks.js';
import { state } from '../components/builds.js';
import { filters, hidden, matches, search, tabs, type Tab } from '../components/controls.js';
import {
  annotatorFor,
  BRIEF_OUTPUT,
  failure,
  hasFailed,
  historyLink,
  judgedTests,
  keyOfTest,
  nameOfTest,
  originOf,
  output,
  remarksOn,
  testsNamed,
  timeOf,
  wordsFor,
} from '../components/tests.js';
import { count, joined } from '../components/text.js';
import { html, type Html } from '../html.js';
import { namesakesAmong, placeOf } from '../namesakes.js';
import { buildOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { ascending, descending, Pager } from '../paging.js';
import { SourceLinks } from '../source/links.js';
import { buildFrame } from './frame.js';

const WHOLE_OUTPUT = 200_000;
const MOST_NAMESAKES = 10;

/** Failures by their verdict, then passes that are news, then what was skipped. */
function rankOf(test: TestItem): number {
  if (hasFailed(test)) return VERDICT_ORDER.indexOf(test.verdict);
  return VERDICT_ORDER.length + (test.verdict ? 0 : test.status === 'ignore' ? 1 : 2);
}

/** A test may have printed megabytes, and a page holds hundreds of tests. */
const brief = ({ traceback, stdout, stderr, suiteOutput, skipReason, ...test }: TestItem): TestItem =>
  detached({
    ...test,
    traceback: withoutMiddle(traceback ?? stderr ?? stdout ?? suiteOutput ?? '', BRIEF_OUTPUT),
    skipReason: skipReason && clip(skipReason, 300),
  });

const testRow = ({ links }: PageRequest, build: AdmittedBuild, test: TestItem, place?: string): Html => html`<tr>
  <td>${state(...wordsFor(test, build))}</td>
  <td class="text grow"><a href="${links.build(build, '/test', { id: keyOfTest(test) })}">${nameOfTest(test)}</a>
    <span class="muted">${joined([place, remarksOn(test)])}</span></td>
  <td class="number muted">${timeOf(test)}</td>
</tr>`;

function choices({ links }: PageRequest, build: AdmittedBuild, show: string | undefined, q: string | undefined): Html {
  const { total = 0, failure: failed = 0, error = 0, ignore = 0 } = build.status.reports?.test ?? {};
  const flaky = build.status.reports?.test?.verdicts?.flaky;
  const entries: [string, string | undefined][] = [
    [`All ${count(total)}`, undefined],
    [`Failing ${count(failed + error)}`, 'failing'],
    ...(flaky ? [[`Flaky ${count(flaky)}`, 'flaky'] as [string, string]] : []),
    [`Skipped ${count(ignore)}`, 'skipped'],
    ['Slowest first', 'slowest'],
  ];
  return tabs(
    'Tests',
    entries.map(([label, value]): Tab => [label, links.build(build, '/tests', { show: value, q }), value === show]),
    'choices',
  );
}

export async function testsPage(visit: PageRequest): Promise<Page> {
  const { blobs } = visit.parts;
  const build = await buildOf(visit);
  const [show, wanted] = [optionOf(visit, 'show'), optionOf(visit, 'q')];
  const pager = new Pager<{ test: TestItem; hasNamesake: boolean }>(visit, 200);
  let position = 0;
  for await (const { test, hasNamesake } of judgedTests(blobs, build, readItems(blobs, build, 'test'))) {
    position++;
    if ((show === 'failing' && !hasFailed(test)) || (show === 'skipped' && test.status !== 'ignore')) continue;
    if ((show === 'flaky' && test.verdict !== 'flaky') || !matches(testId(test), wanted)) continue;
    const order = show === 'slowest' ? descending(Math.min((test.duration ?? 0) * 1e6, 1e11)) : ascending(rankOf(test));
    pager.offer(order + ascending(position), () => ({ test: brief(test), hasNamesake }));
  }
  const { items: entries, links } = pager.close();
  const items = entries.map(({ test }) => test);
  const isRepeated = namesakesAmong(items);
  const places = new Map(
    entries.map(({ test, hasNamesake }) => [test, hasNamesake || isRepeated(test) ? placeOf(test) : undefined]),
  );
  const [failed, others] =
    show === 'slowest' ? [[], items] : [items.filter(hasFailed), items.filter((test) => !hasFailed(test))];
  const sources = await SourceLinks.of(visit, build);
  const body = html`<div class="toolbar">${choices(visit, build, show, wanted)}
      <a href="${visit.links.configuration(build.spec.configuration, '/tests', { branch: branchOf(build) || undefined })}">By platform</a>
      ${filters(hidden('show', show), search('Name', wanted))}</div>
    ${failed.length > 0 && html`<div class="stack">${failed.map((test) => failure(visit, build, test, { key: keyOfTest(test), place: places.get(test), sources }))}</div>`}
    ${
      others.length > 0 &&
      table(
        ['Outcome', 'Test', '#Took'],
        others.map((test) => testRow(visit, build, test, places.get(test))),
      )
    }
    ${items.length === 0 && empty('There is no such test.')}${links}`;
  return buildFrame(visit, build, 'Tests', body);
}

export async function testPage(visit: PageRequest): Promise<Page> {
  const { blobs } = visit.parts;
  const build = await buildOf(visit);
  const id = optionOf(visit, 'id') ?? '';
  const sections: Html[] = [];
  const sources = await SourceLinks.of(visit, build);
  for await (const { test } of judgedTests(blobs, build, testsNamed(blobs, build, id))) {
    const notes = joined([historyLink(visit, build, id), test.suite, sources.place(test), timeOf(test), test.reason]);
    const texts = [
      ['Why it was skipped', test.skipReason],
      [test.flaky ? 'The failure before it passed' : 'Traceback', test.traceback],
      ['Output', test.stdout],
      ['Standard error', test.stderr],
      ["The suite's output", test.suiteOutput],
    ];
    const shown = section(
      `test-${sections.length}`,
      html`${state(...wordsFor(test, build))} ${nameOfTest(test)}`,
      html`<p class="muted">${notes}</p>`,
      originOf(visit, build, test),
      texts.map(
        ([heading, text]) =>
          text && html`<h3>${heading}</h3>${output(text, WHOLE_OUTPUT, annotatorFor(sources, test))}`,
      ),
    );
    if (sections.push(shown) === MOST_NAMESAKES) break;
  }
  if (sections.length === 0) throw new HttpError(404, 'This build has no test of that name');
  return buildFrame(visit, build, 'Tests', sections);
}
