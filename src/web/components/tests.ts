import { posix } from 'node:path';
import { branchOf, isProposal, type AdmittedBuild } from '../../api/build.js';
import { formatDuration } from '../../api/durations.js';
import type { TestItem, Verdict } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { tellingLines } from '../../formats/telling-lines.js';
import { stripEscapes } from '../../formats/text.js';
import { stepsReporting } from '../../master/builds/stored-results.js';
import { nameOf } from '../../master/history/identity.js';
import { marksOf, withVerdicts } from '../../master/history/marks.js';
import type { Items, ReportItem } from '../../reports/item.js';
import { withoutMiddle } from '../../reports/shortlist.js';
import { testId, toStatusItem } from '../../reports/status-item.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import { reportKey } from '../../store/layout.js';
import { html, type Content, type Html } from '../html.js';
import { Painter, type Annotate } from '../log/colours.js';
import type { PageRequest } from '../page-request.js';
import type { SourceLinks } from '../source/links.js';
import { isLibraryFrame } from '../source/references.js';
import { assignments, state, type Tone } from './builds.js';
import { culpritLine } from './causes.js';
import { revisionLink } from './revisions.js';
import { joined, revision } from './text.js';

export type TestOutcome = Pick<TestItem, 'status' | 'verdict' | 'since' | 'reason' | 'skipReason'>;

export const BRIEF_OUTPUT = 4000;

const VERDICTS: Record<Verdict, [Tone, string]> = {
  new: ['failed', 'new failure'],
  'still failing': ['warned', 'still failing'],
  flaky: ['flaky', 'flaky'],
  expected: ['neutral', 'expected'],
  fixed: ['passed', 'fixed'],
  'unexpected pass': ['flaky', 'unexpected pass'],
};
const STATUSES: Record<TestItem['status'], [Tone, string]> = {
  success: ['passed', 'passed'],
  failure: ['failed', 'failed'],
  error: ['failed', 'error'],
  ignore: ['neutral', 'skipped'],
};

export const hasFailed = ({ status }: TestOutcome): boolean => status === 'failure' || status === 'error';

export function wordsFor({ status, verdict }: TestOutcome, build?: AdmittedBuild): [Tone, string] {
  if (verdict === 'still failing' && build && isProposal(build)) return ['warned', 'the base has it too'];
  if (verdict === 'flaky') return ['flaky', status === 'success' ? 'flaky pass' : 'flaky'];
  return verdict ? VERDICTS[verdict] : STATUSES[status];
}

export const nameOfTest = (test: { fixture?: string; name?: string }): string => clip(testId(test), 600) || '(unnamed)';
export const keyOfTest = ({ fixture = '', name = '' }: TestItem): string => nameOf({ fixture, name });

export const remarksOn = ({ verdict, since, reason, skipReason }: TestOutcome): Content =>
  joined([
    verdict === 'still failing' && since && html`since ${revision(since)}`,
    reason,
    skipReason && clip(skipReason, 300),
  ]);

export function output(text: string | undefined, most: number, annotate?: Annotate): Content {
  const painter = new Painter(annotate);
  const lines = text ? withoutMiddle(text, most).split('\n') : [];
  return text && html`<pre tabindex="0">${lines.map((line, index) => [index > 0 && '\n', painter.paint(line)])}</pre>`;
}

/** Without the frames of libraries and the build's own directory, which are most of a stack and say the least. */
export function briefTraceback(text: string, number: number): string {
  const directory = new RegExp(
    String.raw`(?<=^|[\s("'])(?:file://)?/[^\s("']{0,300}/build_[^\s/]{1,253}_${number}/`,
    'g',
  );
  return withoutMiddle(text, 4 * BRIEF_OUTPUT)
    .split('\n')
    .flatMap((line, index, lines) => {
      if (!isLibraryFrame(line)) return line.replace(directory, '');
      return isLibraryFrame(lines[index - 1] ?? '') ? [] : line.replace(/\S.*?( \{)?$/, '…$1');
    })
    .join('\n');
}

/** A traceback names files from where its test ran. Go names only the file, and its package is the fixture. */
export const annotatorFor = (
  sources: SourceLinks,
  { file, fixture, traceback, stdout }: TestItem,
): Annotate | undefined =>
  sources.annotator(
    file ? posix.dirname(file.replaceAll('\\', '/')) : /\.go:\d/.test(traceback ?? stdout ?? '') ? fixture : undefined,
  );

export const timeOf = ({ duration }: TestItem): string | undefined =>
  duration === undefined ? undefined : formatDuration(duration * 1000);

/** Since when a test has failed, and which revision broke it. */
export function originOf(visit: PageRequest, build: AdmittedBuild, { since, culprit }: TestItem): Content {
  const parts = [
    since && html`Failing since ${revisionLink(visit, build, since)}`,
    culprit && culpritLine(visit, build, culprit),
  ];
  return parts.some(Boolean) && html`<p>${joined(parts)}</p>`;
}

export const historyLink = ({ links }: PageRequest, build: AdmittedBuild, id: string): Html =>
  html`<a href="${links.configuration(build.spec.configuration, '/test', { id, branch: branchOf(build) || undefined })}">History</a>`;

/** A traceback in one line, from its error on. */
function gistOf(traceback: string): string {
  const lines = stripEscapes(traceback).split('\n');
  return clip(lines.slice(tellingLines(lines, 1)[0]).join(' ').replace(/\s+/g, ' ').trim(), 200);
}

interface Showing {
  /** Absent if the name is not known whole. */
  key?: string;
  /** Absent without a namesake. */
  place?: string;
  sources: SourceLinks;
  /** It shows one line until it is opened. */
  folded?: boolean;
}

/** A failing test with its traceback. */
export function failure(visit: PageRequest, build: AdmittedBuild, test: TestItem, showing: Showing): Html {
  const { key, place, sources } = showing;
  const more =
    key === undefined
      ? []
      : [
          html`<a href="${visit.links.build(build, '/test', { id: key })}">Whole output</a>`,
          historyLink(visit, build, key),
        ];
  const text = briefTraceback(
    test.traceback ?? test.stderr ?? test.stdout ?? test.suiteOutput ?? '',
    build.status.number,
  );
  const folded = showing.folded === true && test.verdict !== 'expected';
  return html`<details${!folded && test.verdict !== 'expected' && html` open`}>
    <summary>${state(...wordsFor(test, build))} <b class="grow">${nameOfTest(test)}</b> <span class="muted">${joined([place, remarksOn(test)])}</span>
      ${folded && html`<samp class="gist muted">${gistOf(text)}</samp>`}</summary>
    ${output(text, BRIEF_OUTPUT, annotatorFor(sources, test))}${originOf(visit, build, test)}
    <p class="muted">${joined([...more, sources.place(test), timeOf(test)])}</p>
  </details>`;
}

/** The tests of one name. Most lines of a report can be told not to be them without parsing, which costs far more. */
export async function* testsNamed(blobs: Blobs, build: AdmittedBuild, key: string): AsyncIterable<ReportItem> {
  const words = key.slice(0, 280).match(/\w+/g)?.reverse() ?? [];
  for (const step of stepsReporting(build, 'test')) {
    for await (const lines of linesOf(await blobs.read(reportKey(build, step, 'test')))) {
      const likely = lines.filter((line) => words.every((word) => line.includes(word)));
      yield* likely.map((line) => JSON.parse(line) as ReportItem).filter((item) => nameOf(item) === key);
    }
  }
}

/** A build's tests with their verdicts, each with its suite, and whether its verdict had to be told from a namesake's. */
export async function* judgedTests(
  blobs: Blobs,
  build: AdmittedBuild,
  items: Items,
): AsyncIterable<{ test: TestItem; hasNamesake: boolean }> {
  const marks = await marksOf(blobs, build);
  let suite: string | undefined;
  // `withVerdicts` gives each item before it takes the next.
  async function* noted(): AsyncIterable<ReportItem> {
    for await (const item of items) {
      suite = item.suite;
      yield item;
    }
  }
  for await (const item of withVerdicts(noted(), marks)) {
    const hasNamesake = marks.get(nameOf(item))?.some(({ nth }) => nth !== undefined) ?? false;
    yield { test: toStatusItem('test', suite ? { ...item, suite } : item), hasNamesake };
  }
}

/** A test's outcome in one build, as a link to its output there. */
export function outcomeLink(
  { links }: PageRequest,
  build: AdmittedBuild,
  id: string,
  outcome: TestOutcome | undefined,
): Html {
  const [tone, words] = outcome ? wordsFor(outcome, build) : ['none', 'not run'];
  const href = outcome ? links.build(build, '/test', { id }) : links.build(build);
  const title = `#${build.status.number} ${assignments(build.spec.matrix)}`.trim();
  return html`<a class="state ${tone}" href="${href}" title="${title}">${words}</a>`;
}
