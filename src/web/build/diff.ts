/** What a pull request or a try changes, with the lines that no test ran and the problems that are new. */
import type { AdmittedBuild } from '../../api/build.js';
import type { LintItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import type { DiffFile, DiffLine } from '../../formats/diff.js';
import { readDiff } from '../../master/builds/diff.js';
import { coverageOfDiff, type PatchCoverage } from '../../master/builds/patch-coverage.js';
import { readItems } from '../../master/builds/stored-results.js';
import { newProblemsOf } from '../../master/history/measures.js';
import { HttpError } from '../../master/http.js';
import { empty, section } from '../components/blocks.js';
import { tabs } from '../components/controls.js';
import { count, counted, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { buildOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { ascending, Pager } from '../paging.js';
import { SourceLinks } from '../source/links.js';
import { buildFrame } from './frame.js';
import { briefProblem, problemLine, problemList } from './lint.js';

interface Findings {
  coverage: PatchCoverage;
  problems: Map<string, LintItem[]>;
  sources: SourceLinks;
}

const FILES = 50;
const OTHER_PROBLEMS = 50;
const SIGNS: Record<DiffLine['kind'], string> = { added: '+', removed: '−', context: ' ' };

function fileLines({ path, hunks }: DiffFile, lines: PatchCoverage['files'], problems: LintItem[]): Content {
  const [covered, uncovered] = [new Set(lines.get(path)?.covered), new Set(lines.get(path)?.uncovered)];
  const lineOf = ({ kind, text, oldLine, newLine = -1 }: DiffLine): Html => {
    const ran = uncovered.has(newLine) ? ' uncovered' : covered.has(newLine) ? ' covered' : '';
    const notes = problems
      .filter(({ line }) => line === newLine)
      .map((problem) => html`<p class="remark">${problemLine(problem)}</p>`);
    return html`<div class="${kind}${ran}"><i class="wide">${oldLine}</i><i>${newLine > 0 && newLine}</i><b>${SIGNS[kind]}</b><samp>${text}</samp>${uncovered.has(newLine) && html`<em>not run</em>`}</div>${notes}`;
  };
  return hunks.map(({ header, lines: own }) => html`<div class="hunk"><samp>${header}</samp></div>${own.map(lineOf)}`);
}

function fileOf(file: DiffFile, position: number, { coverage, problems, sources }: Findings): Html {
  const { path, oldPath, status, binary, added, removed, hunks, truncated } = file;
  const own = (problems.get(path) ?? []).map(briefProblem);
  const shown = new Set(hunks.flatMap(({ lines }) => lines.flatMap(({ newLine }) => newLine ?? [])));
  const elsewhere = own.filter(({ line = 0 }) => !shown.has(line));
  const missed = coverage.files.get(path)?.uncovered.length ?? 0;
  const notes = joined([
    oldPath ? `${status} from ${clip(oldPath, 300)}` : status !== 'modified' && status,
    binary ? 'binary' : `+${count(added)} −${count(removed)}`,
    coverage.unmeasured.includes(path) && 'not in the coverage report',
  ]);
  const whole = status !== 'deleted' && !binary && sources.place({ file: path }, 'Whole file');
  return html`<details id="file-${position}"${status !== 'deleted' && html` open`}>
    <summary><b class="grow">${clip(path, 500)}</b>${missed > 0 && html`<span class="tag warned">${counted(missed, 'line')} not run</span>`}
      ${own.length > 0 && html`<span class="tag failed">${counted(own.length, 'new problem')}</span>`}<span class="muted">${notes}</span></summary>
    ${hunks.length > 0 && html`<div class="log diff"><div class="lines">${fileLines(file, coverage.files, own)}</div></div>`}
    ${elsewhere.length > 0 && problemList(sources, elsewhere)}
    <p class="muted">${joined([truncated && 'The change is too large to show whole', whole])}</p>
  </details>`;
}

function totalsOf({ status }: AdmittedBuild, diff: DiffFile[]): Content {
  const { coverage, lint } = status.reports ?? {};
  const sum = (field: 'added' | 'removed'): string => count(diff.reduce((total, file) => total + file[field], 0));
  const patch = coverage?.patch;
  return joined([
    `${counted(diff.length, 'file')}, +${sum('added')} −${sum('removed')}`,
    patch && patch.lines > 0 && html`<b>${patch.percentage}%</b> of ${counted(patch.lines, 'changed line')} ran`,
    lint?.new !== undefined && counted(lint.new, 'new problem'),
  ]);
}

export async function diffPage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const diff = await readDiff(parts.blobs, build);
  if (!diff) throw new HttpError(404, 'Only a pull request or a try that could be merged has a diff');
  const [coverage, problems, sources] = await Promise.all([
    coverageOfDiff(diff, readItems(parts.blobs, build, 'coverage')),
    newProblemsOf(parts.blobs, build),
    SourceLinks.of(visit, build),
  ]);
  const isNoted = ({ path }: DiffFile): boolean =>
    problems.has(path) || Boolean(coverage.files.get(path)?.uncovered.length);
  const onlyNoted = optionOf(visit, 'show') === 'findings';
  const pager = new Pager<[DiffFile, number]>(visit, FILES);
  for (const [position, file] of diff.entries())
    if (!onlyNoted || isNoted(file))
      pager.offer(`${Number(!isNoted(file))}${ascending(position)}`, () => [file, position]);
  const page = pager.close();
  const changed = new Set(diff.map(({ path }) => path));
  const others = [...problems].flatMap(([path, own]) => (changed.has(path) ? [] : own));
  const choices = tabs(
    'Files',
    [
      [`All ${count(diff.length)}`, links.build(build, '/diff'), !onlyNoted],
      [
        `With findings ${count(diff.filter(isNoted).length)}`,
        links.build(build, '/diff', { show: 'findings' }),
        onlyNoted,
      ],
    ],
    'choices',
  );
  const files = page.items.map(([file, position]) => fileOf(file, position, { coverage, problems, sources }));
  const more =
    others.length > OTHER_PROBLEMS &&
    html`<p><a href="${links.build(build, '/lint', { new: 'true' })}">All new problems</a></p>`;
  const body = html`<div class="toolbar"><span>${totalsOf(build, diff)}</span>${choices}</div>
    ${others.length > 0 && section('elsewhere', 'New problems in files that did not change', problemList(sources, others.slice(0, OTHER_PROBLEMS).map(briefProblem)), more)}
    ${files.length > 0 ? html`<div class="stack">${files}</div>` : empty('There is no such file.')}${page.links}`;
  const framed = buildFrame(visit, build, 'Diff', body);
  return { ...framed, refresh: framed.refresh && 10 };
}
