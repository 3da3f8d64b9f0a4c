import { isFinished, type AdmittedBuild } from '../../api/build.js';
import type { TestItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { marksOf, withVerdicts } from '../../master/history/marks.js';
import { toStatusItem } from '../../reports/status-item.js';
import { section } from '../components/blocks.js';
import { hasFailed, outcomeLink, testsNamed, timeOf } from '../components/tests.js';
import { html, type Html } from '../html.js';
import { optionOf, type Page, type PageRequest } from '../page-request.js';
import { configurationFrame, viewOf } from './frame.js';
import { revisionTable } from './revisions.js';

/** Each build on the page costs a pass over its report. */
const REVISIONS = 15;

async function outcomeIn(visit: PageRequest, build: AdmittedBuild, id: string): Promise<Html> {
  const { blobs } = visit.parts;
  const marks = await marksOf(blobs, build);
  let test: TestItem | undefined;
  for await (const item of withVerdicts(testsNamed(blobs, build, id), marks)) {
    test = toStatusItem('test', item);
    // Of several tests of one name, the one that failed counts, and the marks say whether there is one.
    if (hasFailed(test) || !marks.get(id)?.some(({ since }) => since !== undefined)) break;
  }
  return html`<p>${outcomeLink(visit, build, id, test)} <span class="muted">${test && timeOf(test)}</span></p>`;
}

export async function testHistoryPage(visit: PageRequest): Promise<Page> {
  const view = await viewOf(visit);
  const id = optionOf(visit, 'id') ?? '';
  const builds = view.builds.filter((build) => isFinished(build) && build.status.startedAt);
  const history = await revisionTable(
    visit,
    { ...view, builds },
    { size: REVISIONS, blames: false, show: (build) => outcomeIn(visit, build, id) },
  );
  const name = clip(id, 600) || '(unnamed)';
  return {
    ...configurationFrame(visit, view, 'Tests', section('history', name, history)),
    title: `History of ${name}`,
  };
}
