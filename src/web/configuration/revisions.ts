/** The table of revisions by platforms, which shows builds on one page and a test's outcomes on another. */
import { laneOf, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { causesIn, culpritOf, subjectOf } from '../../api/causes.js';
import { countsForBranch } from '../../master/history/comparable.js';
import { empty, table } from '../components/blocks.js';
import { newestFirst, platformName } from '../components/builds.js';
import { revisionLink } from '../components/revisions.js';
import { ago, counted, joined, revision } from '../components/text.js';
import { html, type Content } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { descending, Pager } from '../paging.js';
import type { View } from './frame.js';

interface Style {
  /** Revisions on a page. */
  size: number;
  /** Whether to mark the revisions that broke a build. */
  blames: boolean;
  show: (build: AdmittedBuild) => Content | Promise<Content>;
}

const MOST_IN_CELL = 8;

/** Without revisions, builds that were queued one after another share a row, until a platform comes again. */
function rowsOf(builds: AdmittedBuild[]): Map<string, AdmittedBuild[]> {
  const rows = new Map<string, AdmittedBuild[]>();
  const keys = new Map<string, string>();
  const lanes = new Set<string>();
  for (const build of builds.toSorted(newestFirst).reverse()) {
    const { commit, number } = build.status;
    const id = revisionOf(build);
    if (id === '' && lanes.has(laneOf(build.spec))) {
      keys.delete(id);
      lanes.clear();
    }
    if (id === '') lanes.add(laneOf(build.spec));
    const time = Date.parse(commit?.time ?? build.status.queuedAt ?? build.metadata.creationTimestamp) / 1000;
    const key = keys.get(id) ?? [Math.floor(time), commit?.position ?? 0, number].map(descending).join('');
    keys.set(id, key);
    if (!rows.get(key)?.push(build)) rows.set(key, [build]);
  }
  return rows;
}

/** A culprit is named by the builds that it broke, which may be of later revisions. */
function culpritsOf(builds: AdmittedBuild[]): Set<string> {
  const statuses = builds.filter(countsForBranch).map(({ status }) => status);
  return new Set(statuses.flatMap((status) => causesIn(status).flatMap((cause) => culpritOf(status, cause) ?? [])));
}

function heading(visit: PageRequest, builds: AdmittedBuild[], culprits: Set<string>): Content {
  const [{ metadata, spec, status }] = builds as [AdmittedBuild];
  const { commit } = status;
  if (!commit)
    return html`${revision(spec.revision)} ${spec.trigger} <span class="muted">${ago(status.queuedAt ?? metadata.creationTimestamp)}</span>`;
  const culprit = culprits.has(commit.revision);
  const earlier = (status.changeCount ?? 0) - 1;
  const notes = joined([commit.author, ago(commit.time), earlier > 0 && `with ${counted(earlier, 'earlier change')}`]);
  return html`<p class="subject" title="${commit.message}">${revisionLink(visit, spec.configuration, commit.revision)} ${subjectOf(commit)}</p>
    <p class="muted">${culprit && html`<span class="tag failed">culprit</span>`} ${notes}</p>`;
}

export async function revisionTable(
  visit: PageRequest,
  { configuration, builds }: View,
  { size, blames, show }: Style,
): Promise<Content> {
  const pager = new Pager<AdmittedBuild[]>(visit, size);
  for (const [key, row] of rowsOf(builds)) pager.offer(key, () => row);
  const { items, links } = pager.close(['Newer', 'Older']);
  if (items.length === 0) return empty('There is no build to show.');
  const platforms = [
    ...new Set([...(configuration.spec.platforms ?? []), ...items.flat().map(({ spec }) => spec.platform ?? '')]),
  ];
  const culprits = culpritsOf(blames ? builds : []);
  const rows: Content[] = [];
  for (const row of items) {
    const cells: Content[] = [];
    for (const platform of platforms) {
      const own = row.filter(({ spec }) => (spec.platform ?? '') === platform).reverse();
      // Of a large matrix, the failures are what must not be left out.
      if (own.length > MOST_IN_CELL)
        own.sort((a, b) => Number(b.status.phase === 'Failed') - Number(a.status.phase === 'Failed'));
      const shown = await Promise.all(own.slice(0, MOST_IN_CELL).map(async (build) => show(build)));
      const all = visit.links.page('/history', {
        configuration: configuration.metadata.name,
        platform,
        revision: own[0]?.spec.revision,
      });
      const label = own.length > 0 && html`<span class="platform">${platformName(visit, platform)}</span>`;
      cells.push(
        html`<td class="several">${label}${shown}${own.length > MOST_IN_CELL && html`<a href="${all}">${own.length - MOST_IN_CELL} more</a>`}</td>`,
      );
    }
    rows.push(
      html`<tr id="revision-${row[0]?.status.number}"><th scope="row" class="text">${heading(visit, row, culprits)}</th>${cells}</tr>`,
    );
  }
  const headings = platforms.map((platform) => html`<th scope="col">${platformName(visit, platform)}</th>`);
  return [table([configuration.spec.source ? 'Revision' : 'Occasion', ...headings], rows, 'grid'), links];
}
