/** A configuration's pull requests, tags and tries: a row for each, with its newest build on each platform. */
import { laneOf, revisionOf, type AdmittedBuild, type BuildSpec } from '../../api/build.js';
import { empty, table } from '../components/blocks.js';
import { laneName, newestFirst, numberedChip, outcomeOf, standingTag } from '../components/builds.js';
import { filters, matches, search } from '../components/controls.js';
import { authorOf, forkTag, pullRequestLink, shortHeadline } from '../components/origin.js';
import { revisionLink } from '../components/revisions.js';
import { ago, counted, joined } from '../components/text.js';
import { html, type Html } from '../html.js';
import type { Query } from '../links.js';
import { optionOf, type Page, type PageRequest } from '../page-request.js';
import { descending, Pager } from '../paging.js';
import { configurationFrame, viewOf } from './frame.js';

interface Kind {
  part: 'Pull requests' | 'Tags' | 'Tries';
  heading: string;
  /** What the builds of one row share; nothing for a build of another kind. */
  keyOf: (spec: BuildSpec) => string | undefined;
  /** Narrows the list of all builds to the row's. */
  queryOf: (spec: BuildSpec) => Query;
}

const ROWS = 50;
const MOST_IN_ROW = 12;

function row(visit: PageRequest, kind: Kind, builds: AdmittedBuild[]): Html {
  const [newest] = builds as [AdmittedBuild];
  const { metadata, spec } = newest;
  const current = builds.filter((build) => revisionOf(build) === revisionOf(newest));
  const lanes = [...new Map(current.toReversed().map((build) => [laneOf(build.spec), build])).values()];
  // Of a large matrix, the failures are what must not be left out.
  if (lanes.length > MOST_IN_ROW)
    lanes.sort((a, b) => Number(b.status.phase === 'Failed') - Number(a.status.phase === 'Failed'));
  const chips = lanes
    .slice(0, MOST_IN_ROW)
    .map((build) => [
      numberedChip(visit, build, `${laneName(visit, build.spec)}: ${outcomeOf(build)}`),
      standingTag(build),
    ]);
  const all = visit.links.page('/history', { configuration: spec.configuration, ...kind.queryOf(spec) });
  const notes = joined([
    spec.pullRequest && [pullRequestLink(spec.pullRequest), ` into ${spec.pullRequest.base}`],
    authorOf(newest),
    revisionLink(visit, newest, revisionOf(newest)),
    ago(metadata.creationTimestamp),
  ]);
  return html`<tr id="row-${builds.at(-1)?.status.number}">
    <th scope="row" class="text"><p class="subject">${spec.tag !== undefined && html`<b>${spec.tag}</b>`} ${shortHeadline(newest)} ${forkTag(newest)}</p><p class="muted">${notes}</p></th>
    <td class="several">${chips}</td><td class="number"><a href="${all}">${counted(builds.length, 'build')}</a></td>
  </tr>`;
}

async function listPage(visit: PageRequest, kind: Kind): Promise<Page> {
  const view = await viewOf(visit);
  const wanted = optionOf(visit, 'q');
  const groups = new Map<string, AdmittedBuild[]>();
  for (const build of view.others.toSorted(newestFirst)) {
    const key = kind.keyOf(build.spec);
    if (key !== undefined && !groups.get(key)?.push(build)) groups.set(key, [build]);
  }
  const pager = new Pager<AdmittedBuild[]>(visit, ROWS);
  for (const [key, builds] of groups) {
    const [newest] = builds as [AdmittedBuild];
    const text = [newest.spec.try ? '' : key, shortHeadline(newest), authorOf(newest)].join('\n');
    if (matches(text, wanted)) pager.offer(descending(newest.status.number), () => builds);
  }
  const { items, links } = pager.close(['Newer', 'Older']);
  const rows = items.map((builds) => row(visit, kind, builds));
  const open = kind.part === 'Pull requests' ? view.configuration.status?.pullRequests?.open : undefined;
  const body = html`<div class="toolbar">${open !== undefined && html`<span class="muted">${open} open</span>`}${filters(search('Title or author', wanted))}</div>
    ${rows.length > 0 ? table([kind.heading, 'Newest builds', '#All'], rows, 'stacked') : empty('There is no build to show.')}${links}`;
  return { ...configurationFrame(visit, { ...view, branches: [] }, kind.part, body), refresh: 3 };
}

export const pullRequestsPage = (visit: PageRequest): Promise<Page> =>
  listPage(visit, {
    part: 'Pull requests',
    heading: 'Pull request',
    keyOf: ({ pullRequest }) => pullRequest?.number.toString(),
    queryOf: ({ pullRequest }) => ({ pullRequest: pullRequest?.number }),
  });

export const tagsPage = (visit: PageRequest): Promise<Page> =>
  listPage(visit, { part: 'Tags', heading: 'Tag', keyOf: ({ tag }) => tag, queryOf: ({ tag }) => ({ branch: tag }) });

export const triesPage = (visit: PageRequest): Promise<Page> =>
  listPage(visit, {
    part: 'Tries',
    heading: 'Try',
    keyOf: (spec) => spec.try && `${spec.try.patch} ${spec.revision}`,
    queryOf: ({ revision }) => ({ revision }),
  });
