import type { LintItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { lintItemsOf } from '../../master/history/measures.js';
import { detached } from '../../reports/reader.js';
import { empty, table } from '../components/blocks.js';
import { state, type Tone } from '../components/builds.js';
import { filters, hidden, matches, search, tabs, type Tab } from '../components/controls.js';
import { count, joined } from '../components/text.js';
import { html, type Content } from '../html.js';
import { buildOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { ascending, Pager } from '../paging.js';
import { SourceLinks } from '../source/links.js';
import { buildFrame } from './frame.js';

const CATEGORIES = ['error', 'warning', 'refactor', 'convention'] as const;

const toneOf = (category?: string): Tone =>
  category === 'error' ? 'failed' : category === 'warning' ? 'warned' : 'neutral';

export function briefProblem({ file = '', line, category, type, tag, msg = '', new: isNew }: LintItem): LintItem {
  const short = (text?: string): string | undefined => text && clip(text, 100);
  return detached({
    file: clip(file, 500),
    line,
    category: short(category),
    type: short(type),
    tag: short(tag),
    msg: clip(msg, 2000),
    new: isNew,
  });
}

const NEW = html`<span class="tag failed">new</span> `;

export const problemLine = ({ category, type, tag, msg, new: isNew }: LintItem): Content =>
  html`${state(toneOf(category), category ?? 'problem')} ${isNew && NEW}${msg} <span class="muted">${joined([type, tag])}</span>`;

export const problemList = (sources: SourceLinks, problems: LintItem[]): Content =>
  html`<ul class="list problems">${problems.map(
    (problem) => html`<li><code>${sources.place(problem)}</code> <p>${problemLine(problem)}</p></li>`,
  )}</ul>`;

const rowsOf = (sources: SourceLinks, problems: LintItem[]): Content =>
  problems.map(({ file, line, category, type, tag, msg, new: isNew }, index) => [
    file !== problems[index - 1]?.file &&
      html`<tr class="group"><th scope="rowgroup" colspan="3" class="text">${file || 'No file'}</th></tr>`,
    html`<tr><td class="number muted">${line ? sources.place({ file, line }, line) : undefined}</td><td>${state(toneOf(category), category ?? 'problem')}</td>
      <td class="text grow">${isNew && NEW}${msg} <span class="muted">${joined([type, tag])}</span></td></tr>`,
  ]);

export async function lintPage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const [category, q] = [optionOf(visit, 'category'), optionOf(visit, 'q')];
  const pager = new Pager<LintItem>(visit, 200);
  let position = 0;
  const onlyNew = optionOf(visit, 'new') === 'true';
  for await (const problem of lintItemsOf(parts.blobs, build)) {
    if (onlyNew && !problem.new) continue;
    const { file = '', line = 0, type = '', msg = '' } = problem;
    const key = `${clip(file, 500)}\t${ascending(line)}${ascending(position++)}`;
    if ((category ?? problem.category) === problem.category && matches(`${file} ${type} ${msg}`, q))
      pager.offer(key, () => briefProblem(problem));
  }
  const page = pager.close();
  const totals = build.status.reports?.lint;
  const choice = (label: string, amount = 0, value?: string): Tab => [
    `${label} ${count(amount)}`,
    links.build(build, '/lint', { category: value, q }),
    value === category && !onlyNew,
  ];
  const fresh: Tab[] =
    totals?.new === undefined
      ? []
      : [[`New ${count(totals.new)}`, links.build(build, '/lint', { new: 'true', q }), onlyNew]];
  const choices = [
    choice('All', totals?.problems),
    ...fresh,
    ...CATEGORIES.map((name) => choice(name, totals?.[name], name)),
  ];
  const body = html`<div class="toolbar">${tabs('Categories', choices, 'choices')}${filters(hidden('category', category), hidden('new', optionOf(visit, 'new')), search('File or text', q))}</div>
    ${page.items.length > 0 ? table(['#Line', 'Category', 'Problem'], rowsOf(await SourceLinks.of(visit, build), page.items)) : empty('There is no such problem.')}${page.links}`;
  return buildFrame(visit, build, 'Lint', body);
}
