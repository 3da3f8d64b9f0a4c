import type { CoverageItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { readItems } from '../../master/builds/stored-results.js';
import { mergeCoverage } from '../../reports/merge-coverage.js';
import { detached } from '../../reports/reader.js';
import { empty, table } from '../components/blocks.js';
import { filters, hidden, matches, search, tabs } from '../components/controls.js';
import { change, count, counted } from '../components/text.js';
import { html, type Html } from '../html.js';
import { buildOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { ascending, descending, Pager } from '../paging.js';
import { buildFrame } from './frame.js';

export const pathOf = ({ file, name }: { file?: string; name?: string }): string =>
  clip(file?.trim() || name?.trim() || '(unnamed)', 1000);

type Branches = Pick<CoverageItem, 'branches' | 'coveredBranches'>;

const takenOf = ({ branches, coveredBranches = 0 }: Branches): string | undefined =>
  branches ? `${count(coveredBranches)} of ${count(branches)}` : undefined;

/** Such as "3 of 4 branches"; nothing if the report counts none. */
export const branchesOf = (coverage: Branches): string | undefined =>
  takenOf(coverage) && `${takenOf(coverage)} ${coverage.branches === 1 ? 'branch' : 'branches'}`;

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
      pager.offer(key, () => detached({ ...item, line_hits: item.line_hits && 'known', branch_hits: undefined }));
  }
  const page = pager.close();
  const hasBranches = page.items.some(takenOf);
  const rows = page.items.map((item) => {
    const [path, name] = [pathOf(item), item.name && clip(item.name, 1000)];
    return html`<tr>
      <td class="text grow">${item.line_hits ? html`<a href="${links.build(build, '/source', { file: path, name: name === path ? undefined : name })}">${path}</a>` : path}</td>
      <td class="number wide">${count(item.lines)}</td><td class="number">${count(item.lines - item.covered)}</td>
      ${hasBranches && html`<td class="number">${takenOf(item)}</td>`}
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
      ${totals && html`<span><b>${totals.percentage}%</b>${change(totals.change, 'more')} of ${counted(totals.lines, 'line')} in ${counted(totals.files, 'file')}${branchesOf(totals) && `; ${branchesOf(totals)}`}</span>`}
      ${orders}${filters(hidden('order', order), search('File', wanted))}
    </div>
    ${rows.length > 0 ? table(['File', '~#Lines', '#Missed', hasBranches && '#Branches', '#Covered'], rows) : empty('There is no such file.')}${page.links}`;
  return buildFrame(visit, build, 'Coverage', body);
}
