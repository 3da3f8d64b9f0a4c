import { setTimeout as sleep } from 'node:timers/promises';
import { revisionOf, type AdmittedBuild } from '../../api/build.js';
import type { CoverageItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import { openSource } from '../../master/builds/repositories.js';
import { readItems } from '../../master/builds/stored-results.js';
import { HttpError } from '../../master/http.js';
import type { ReportItem } from '../../reports/item.js';
import { mergeCoverage } from '../../reports/merge-coverage.js';
import { detached } from '../../reports/reader.js';
import { SourceError } from '../../sources/repository.js';
import { empty, table } from '../components/blocks.js';
import { filters, hidden, matches, search, tabs } from '../components/controls.js';
import { change, count, counted } from '../components/text.js';
import { html, type Html } from '../html.js';
import { buildOf, hereWith, numberOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { ascending, descending, Pager } from '../paging.js';
import { buildFrame } from './frame.js';

const PAGE_LINES = 2000;
/** A replica may have to clone the repository first. The page does without the source rather than wait for that. */
const SOURCE_WAIT = 5000;
const MOST_GUESSES = 8;

const pathOf = ({ file, name }: { file?: string; name?: string }): string =>
  clip(file?.trim() || name?.trim() || '(unnamed)', 1000);

const meter = (percentage: number): Html =>
  html`<meter min="0" max="100" low="50" high="80" optimum="100" value="${percentage}" aria-hidden="true"></meter>`;

export async function coveragePage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const [order, wanted] = [optionOf(visit, 'order'), optionOf(visit, 'q')];
  const pager = new Pager<CoverageItem>(visit, 200);
  let position = 0;
  for await (const item of mergeCoverage(readItems(parts.blobs, build, 'coverage'), true)) {
    const key = `${order === 'name' ? '' : descending(item.lines - item.covered)}${pathOf(item)} ${ascending(position++)}`;
    if (matches(pathOf(item), wanted))
      pager.offer(key, () => detached({ ...item, line_hits: item.line_hits && 'known' }));
  }
  const page = pager.close();
  const rows = page.items.map((item) => {
    const [path, name] = [pathOf(item), item.name && clip(item.name, 1000)];
    return html`<tr>
      <td class="text grow">${item.line_hits ? html`<a href="${links.build(build, '/source', { file: path, name: name === path ? undefined : name })}">${path}</a>` : path}</td>
      <td class="number wide">${count(item.lines)}</td><td class="number">${count(item.lines - item.covered)}</td>
      <td class="number">${item.percentage.toFixed(1)}% ${meter(item.percentage)}</td>
    </tr>`;
  });
  const totals = build.status.reports?.coverage;
  const orders = tabs(
    'Order',
    [
      ['Most missed first', links.build(build, '/coverage', { q: wanted }), order !== 'name'],
      ['By name', links.build(build, '/coverage', { order: 'name', q: wanted }), order === 'name'],
    ],
    'choices',
  );
  const body = html`<div class="toolbar">
      ${totals && html`<span><b>${totals.percentage}%</b>${change(totals.change, 'more')} of ${counted(totals.lines, 'line')} in ${counted(totals.files, 'file')}</span>`}
      ${orders}${filters(hidden('order', order), search('File', wanted))}
    </div>
    ${rows.length > 0 ? table(['File', '~#Lines', '#Missed', '#Covered'], rows) : empty('There is no such file.')}${page.links}`;
  return buildFrame(visit, build, 'Coverage', body);
}

/** Tools name a file from wherever they ran, so shorter and shorter ends of its path are tried. */
async function readSource(
  { parts }: PageRequest,
  build: AdmittedBuild,
  file: string,
): Promise<{ path: string; lines: string[] } | undefined> {
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  const open = configuration && revisionOf(build) !== '' && (await openSource(parts, configuration));
  if (!open) return undefined;
  const segments = file.split(/[/\\]/).filter((part) => !['', '.', '..'].includes(part));
  const ends = segments.map((_, index) => segments.slice(index).join('/')).slice(-MOST_GUESSES);
  const folder = open.source.path?.replace(/\/+$/, '');
  for (const path of new Set(
    [segments.join('/'), ...ends].flatMap((end) => (folder ? [`${folder}/${end}`, end] : [end])),
  )) {
    const content = await open.repository.readFile(revisionOf(build), path, build.spec.branch || undefined);
    if (content)
      return {
        path,
        lines: decodeText(content)
          .replace(/\r?\n$/, '')
          .split(/\r?\n/),
      };
  }
  return undefined;
}

function sourceOf(visit: PageRequest, build: AdmittedBuild, file: string): ReturnType<typeof readSource> {
  const reading = readSource(visit, build, file).catch((error: unknown) => {
    if (error instanceof SourceError || error instanceof InputError) return undefined;
    throw error;
  });
  return Promise.race([reading, sleep(SOURCE_WAIT, undefined, { ref: false })]);
}

async function coverageOf(visit: PageRequest, build: AdmittedBuild): Promise<CoverageItem> {
  const [file, name] = [optionOf(visit, 'file'), optionOf(visit, 'name')];
  async function* ofFile(): AsyncIterable<ReportItem> {
    for await (const item of readItems(visit.parts.blobs, build, 'coverage'))
      if (pathOf(item) === file && (name === undefined || clip(item.name?.trim() ?? '', 1000) === name)) yield item;
  }
  for await (const item of mergeCoverage(ofFile(), true)) return item;
  throw new HttpError(404, 'This build has no coverage of that file');
}

export async function sourcePage(visit: PageRequest): Promise<Page> {
  const build = await buildOf(visit);
  const item = await coverageOf(visit, build);
  const hits = item.line_hits?.split(/\s+/).map(Number) ?? [];
  const found = await sourceOf(visit, build, pathOf(item));
  // A file that is too short for the report is another of the same name.
  const source = found && found.lines.length > hits.findLastIndex((times) => times >= 0) ? found : undefined;
  const total = source?.lines.length ?? hits.length;
  const first = Math.max(1, Math.min(numberOf(visit, 'from') ?? 1, total));
  const numbers = Array.from({ length: Math.min(PAGE_LINES, total - first + 1) }, (_, index) => first + index);
  const lines = numbers.map((number) => {
    const times = hits[number - 1] ?? NaN;
    const [kind, text] = times > 0 ? ['hit', `${times}×`] : times === 0 ? ['missed', '0×'] : ['', ''];
    const code = source ? clip(source.lines[number - 1] ?? '', 1000) : kind === 'missed' && 'not covered';
    return (
      (source ?? kind) &&
      html`<div id="L${number}" class="${kind}"><a href="#L${number}" tabindex="-1">${number}</a><i>${text}</i><samp>${code}</samp></div>`
    );
  });
  const body = html`<div class="toolbar"><h2>${source?.path ?? pathOf(item)}</h2>
      <span class="muted">${item.percentage}%: ${count(item.covered)} of ${counted(item.lines, 'line')} ran</span></div>
    ${!source && html`<p class="muted">The repository could not give this file, so only its lines of code are listed, by number.</p>`}
    <div class="log source"><div class="lines">${lines}</div></div>
    <nav class="pager" aria-label="Pages">
      ${first > 1 && html`<a rel="prev" href="${hereWith(visit, { from: Math.max(1, first - PAGE_LINES) })}">← Earlier lines</a>`}
      ${first + PAGE_LINES <= total && html`<a rel="next" href="${hereWith(visit, { from: first + PAGE_LINES })}">Later lines →</a>`}
    </nav>`;
  return { ...buildFrame(visit, build, 'Coverage', body), refresh: undefined };
}
