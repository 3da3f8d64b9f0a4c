/** One file of the source, with its coverage if there is any. */
import { builtRevisionOf, isProposal, type AdmittedBuild } from '../../api/build.js';
import type { CoverageItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { readItems } from '../../master/builds/stored-results.js';
import { HttpError } from '../../master/http.js';
import { BranchHits } from '../../reports/branch-hits.js';
import type { ReportItem } from '../../reports/item.js';
import { mergeCoverage } from '../../reports/merge-coverage.js';
import { empty } from '../components/blocks.js';
import { forgeOf } from '../components/revisions.js';
import { count, counted } from '../components/text.js';
import { html, type Content } from '../html.js';
import { buildOf, hereWith, numberOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { SourceLinks } from '../source/links.js';
import { readSource, type SourceFile } from '../source/read.js';
import { branchesOf, pathOf } from './coverage.js';
import { buildFrame } from './frame.js';

interface Listed {
  source?: SourceFile;
  hits: number[];
  partly: Map<number, string | undefined>;
  marked?: number;
}

const PAGE_LINES = 2000;

async function coverageOf(
  { parts }: PageRequest,
  build: AdmittedBuild,
  file: string,
  name?: string,
): Promise<CoverageItem | undefined> {
  async function* ofFile(): AsyncIterable<ReportItem> {
    for await (const item of readItems(parts.blobs, build, 'coverage'))
      if (pathOf(item) === file && (name === undefined || clip(item.name?.trim() ?? '', 1000) === name)) yield item;
  }
  for await (const item of mergeCoverage(ofFile(), true)) return item;
  return undefined;
}

/** A signed link may name any file; any other only one that the coverage report has. */
async function lookUp(
  visit: PageRequest,
  build: AdmittedBuild,
  file: string,
): Promise<{ found?: SourceFile; item?: CoverageItem }> {
  const [key, wanted] = [optionOf(visit, 'key'), { file, near: optionOf(visit, 'near') }];
  if (key !== undefined && (await SourceLinks.of(visit, build)).allows(wanted, key)) {
    const found = await readSource(visit, build, wanted);
    return { found, item: found && (await coverageOf(visit, build, found.path)) };
  }
  const item = await coverageOf(visit, build, file, optionOf(visit, 'name'));
  if (!item) throw new HttpError(404, 'This build does not name that file');
  return { found: await readSource(visit, build, { file }), item };
}

/** By line, such as "1 of 2 branches", where some were not taken. */
function partlyTaken({ branch_hits: words = '' }: Partial<CoverageItem> = {}): Map<number, string | undefined> {
  const lines = words.split(/\s+/).map((word) => ({ line: parseInt(word), ...BranchHits.parse(word).totals() }));
  return new Map(
    lines.filter((each) => each.coveredBranches < each.branches).map((each) => [each.line, branchesOf(each)]),
  );
}

function listing(visit: PageRequest, { source, hits, partly, marked }: Listed): Content {
  const total = source?.lines.length ?? hits.length;
  const around = marked && marked > PAGE_LINES - 50 ? marked - PAGE_LINES / 2 : 1;
  const first = Math.max(1, Math.min(numberOf(visit, 'from') ?? around, total));
  const numbers = Array.from({ length: Math.min(PAGE_LINES, total - first + 1) }, (_, index) => first + index);
  const lines = numbers.map((number) => {
    const times = hits[number - 1] ?? NaN;
    const [kind, text] = times > 0 ? ['hit', `${times}×`] : times === 0 ? ['missed', '0×'] : ['', ''];
    const code = source ? clip(source.lines[number - 1] ?? '', 1000) : kind === 'missed' && 'not covered';
    return (
      (source ?? kind) &&
      html`<div id="L${number}" class="${kind}${number === marked && ' marked'}"><a href="#L${number}" tabindex="-1">${number}</a>${hits.length > 0 && html`<i>${text}</i>`}<samp>${code}</samp>${times > 0 && partly.has(number) && html`<em>${partly.get(number)}</em>`}</div>`
    );
  });
  return html`<div class="log source"><div class="lines">${lines}</div></div>
    <nav class="pager" aria-label="Pages">
      ${first > 1 && html`<a rel="prev" href="${hereWith(visit, { from: Math.max(1, first - PAGE_LINES) })}">← Earlier lines</a>`}
      ${first + PAGE_LINES <= total && html`<a rel="next" href="${hereWith(visit, { from: first + PAGE_LINES })}">Later lines →</a>`}
    </nav>`;
}

export async function sourcePage(visit: PageRequest): Promise<Page> {
  const build = await buildOf(visit);
  const [file, line] = [optionOf(visit, 'file') ?? '', numberOf(visit, 'line')];
  const { found, item } = await lookUp(visit, build, file);
  const hits = item?.line_hits?.split(/\s+/).map(Number) ?? [];
  // A file that is too short for the report is another of the same name.
  const needed = Math.max(hits.findLastIndex((times) => times >= 0) + 1, (line ?? 0) - 1);
  const source = found && found.lines.length >= needed ? found : undefined;
  // The forge does not have the master's merge.
  const forge = isProposal(build) ? undefined : forgeOf(visit, build);
  const without = item
    ? html`<p class="muted">The repository could not give this file, so only its lines of code are listed, by number.</p>`
    : empty('The repository could not give this file. It may have been generated, or belong to a library.');
  const body = html`<div class="toolbar"><h2>${source?.path ?? clip(file, 1000)}</h2>
      ${item && html`<span class="muted">${item.percentage}%: ${count(item.covered)} of ${counted(item.lines, 'line')} ran${branchesOf(item) && `, and ${branchesOf(item)}`}</span>`}
      ${source && forge && html`<a href="${forge.file(builtRevisionOf(build), source.path, line)}">View at ${forge.host}</a>`}</div>
    ${!source && without}${(source ?? item) && listing(visit, { source, hits, partly: partlyTaken(item), marked: line })}`;
  return { ...buildFrame(visit, build, line === undefined && item ? 'Coverage' : 'Source', body), refresh: undefined };
}
