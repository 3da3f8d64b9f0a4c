import { branchOf, type AdmittedBuild } from '../../api/build.js';
import { subjectOf } from '../../api/causes.js';
import { stepTone } from '../build/steps.js';
import { empty } from '../components/blocks.js';
import { assignments, chip, outcomeOf, platformName, standingTag, titleOf, TONES } from '../components/builds.js';
import { foldingFilters } from '../components/controls.js';
import { isOfBranch } from '../components/origin.js';
import { revisionLink } from '../components/revisions.js';
import { clock, counted, duration, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { configurationOf, configurationsOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { descending, Pager } from '../paging.js';
import { scopeOf } from './history.js';
import { columnOf, gridOf, startOf, type Box, type Grid, type Row } from './waterfall-grid.js';

const BUILDS = 60;
/** With more columns than this, those in which nothing happened are left out. */
const MOST_COLUMNS = 24;
const SHOWN_STEPS = 6;
const SHOWN_CHANGES = 5;

interface Column {
  configuration: string;
  title: string;
  platform: string;
  newest?: AdmittedBuild;
  tracks: Box[][];
}

function columnsOf(visit: PageRequest, { tracks }: Grid): Column[] {
  const [wantedConfiguration, wantedPlatform] = [optionOf(visit, 'configuration'), optionOf(visit, 'platform')];
  return configurationsOf(visit).flatMap((resource) => {
    const configuration = resource.metadata.name;
    if ((wantedConfiguration ?? configuration) !== configuration) return [];
    const platforms = [...new Set(resource.spec.platforms)].filter((name) => (wantedPlatform ?? name) === name);
    return platforms.map((platform) => {
      const result = resource.status?.platforms?.find(({ name }) => name === platform);
      const newest = result && visit.parts.builds.index.byNumber(visit.namespace, result.number);
      return {
        configuration,
        title: titleOf(resource),
        platform,
        newest,
        tracks: tracks.get(`${configuration}/${platform}`) ?? [[]],
      };
    });
  });
}

const isMain = (visit: PageRequest, build: AdmittedBuild): boolean =>
  configurationOf(visit, build)?.status?.queued?.branches[0]?.name === build.spec.branch;

function boxOf(visit: PageRequest, { build, first, last }: Box): Html {
  const { number, phase, steps = [] } = build.status;
  const from = Math.max(0, steps.length - SHOWN_STEPS);
  const shown = steps.slice(from).map(
    (step, index) => html`<a class="sign ${stepTone(step)}" href="${visit.links.build(build, `/log/${from + index}`)}"
      title="${step.id}: ${step.status}, ${duration(step)}">${step.id}</a>`,
  );
  return html`<td id="build-${number}" class="box ${TONES[phase]}" rowspan="${last - first + 1}"
    data-column="${build.spec.configuration} · ${platformName(visit, build.spec.platform)}">
    ${shown.reverse()}${from > 0 && html`<span class="muted">${counted(from, 'more step')}</span>`}
    <a class="sign" href="${visit.links.build(build)}" title="${phase}: ${build.status.message}"><b>#${number}</b> <span class="unseen">${outcomeOf(build)}</span> ${duration(build.status)}</a>
    <span class="muted">${joined([isMain(visit, build) ? '' : branchOf(build), assignments(build.spec.matrix)])}</span>${standingTag(build)}
  </td>`;
}

/** A cell starts in its newest row, as the page runs from now into the past. A gap between builds is one cell. */
function cellOf(visit: PageRequest, track: Box[], row: number, rows: number): Content {
  const box = track.find(({ first, last }) => first <= row && row <= last);
  if (box) return box.last === row && boxOf(visit, box);
  if (row < rows - 1 && !track.some(({ first }) => first === row + 1)) return undefined;
  return html`<td rowspan="${row - (track.findLast(({ last }) => last < row)?.last ?? -1)}"></td>`;
}

function changesIn(visit: PageRequest, { changes }: Row): Content {
  const shown = changes
    .slice(0, SHOWN_CHANGES)
    .map(
      ({ commit, configuration }) =>
        html`<p title="${commit.message}">${revisionLink(visit, configuration, commit.revision)} <span class="muted">${commit.author}</span><br>${subjectOf(commit)}</p>`,
    );
  return [
    shown,
    changes.length > SHOWN_CHANGES && html`<p class="muted">and ${changes.length - SHOWN_CHANGES} more</p>`,
  ];
}

function drawn(visit: PageRequest, { rows }: Grid, columns: Column[], queues: Map<string, number>): Html {
  const groups = columns.filter((column, index) => column.configuration !== columns[index - 1]?.configuration);
  const titles = groups.map(({ configuration, title }) => {
    const width = columns.flatMap((column) => (column.configuration === configuration ? column.tracks : [])).length;
    return html`<th scope="colgroup" colspan="${width}" title="${title}"><a href="${visit.links.configuration(configuration)}">${title}</a></th>`;
  });
  const platforms = columns.map(({ configuration, platform, newest, tracks }) => {
    const waiting = queues.get(`${configuration}/${platform}`) ?? 0;
    const link = visit.links.page('/history', { configuration, platform, phase: 'Pending' });
    return html`<th scope="col" colspan="${tracks.length}"><p>${platformName(visit, platform)}</p>${newest && chip(visit, newest)}
      ${waiting > 0 && html`<p><a href="${link}">${waiting} waiting</a></p>`}</th>`;
  });
  const tracks = columns.flatMap((column) => column.tracks);
  const lines = rows.map(
    (row, index) => html`<tr><th scope="row">${clock(row.time)}</th><td class="changes">${changesIn(visit, row)}</td>
      ${tracks.map((track) => cellOf(visit, track, index, rows.length))}</tr>`,
  );
  return html`<div id="waterfall" class="scroll" tabindex="0" role="region" aria-label="Waterfall"><table class="waterfall">
    <thead><tr><th scope="col" rowspan="2">Time</th><th scope="col" rowspan="2">Changes</th>${titles}</tr><tr>${platforms}</tr></thead>
    <tbody>${lines.reverse()}</tbody>
  </table></div>`;
}

export function waterfallPage(visit: PageRequest): Page {
  const { builds: listed, fields } = scopeOf(visit);
  const builds = listed.filter(isOfBranch);
  const pending = builds.filter(({ status }) => status.phase === 'Pending');
  const pager = new Pager<AdmittedBuild>(visit, BUILDS);
  for (const build of builds) {
    if (build.status.phase === 'Pending') continue;
    pager.offer(descending(Date.parse(startOf(build)) / 1000) + descending(build.status.number), () => build);
  }
  const { items, links } = pager.close(['Newer', 'Older']);
  const since = items.length < BUILDS ? '' : startOf(items.at(-1) as AdmittedBuild);
  const isNow = optionOf(visit, 'after') === undefined && optionOf(visit, 'before') === undefined;
  const grid = gridOf(
    items,
    isNow ? pending.filter(({ status }) => (status.queuedAt ?? '') > since).slice(-BUILDS) : [],
  );
  const waiting = new Map<string, number>();
  for (const column of pending.map(columnOf)) waiting.set(column, (waiting.get(column) ?? 0) + 1);
  const all = columnsOf(visit, grid);
  const columns =
    all.length <= MOST_COLUMNS
      ? all
      : all.filter(
          ({ configuration, platform, tracks }) => tracks[0]?.length || waiting.has(`${configuration}/${platform}`),
        );
  const idle = all.length - columns.length;
  const body = html`<header class="heading"><h1>Waterfall</h1></header>${foldingFilters(visit, fields)}
    ${grid.rows.length > 0 ? drawn(visit, grid, columns, waiting) : empty('Nothing has been built yet.')}
    ${idle > 0 && grid.rows.length > 0 && html`<p class="muted">Left out: ${counted(idle, 'column')} with no build in this period.</p>`}${links}`;
  return { title: 'Waterfall', body, refresh: 3 };
}
