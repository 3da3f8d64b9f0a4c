import type { AdmittedBuild } from '../../api/build.js';
import { listAttachments } from '../../master/builds/attachments.js';
import { configurationAttachments } from '../../store/layout.js';
import { attachmentList, facts, section } from '../components/blocks.js';
import { buildTable } from '../components/build-table.js';
import { assignments, newestFirst, numberedChip, standingTag } from '../components/builds.js';
import { select } from '../components/controls.js';
import { revisionLink } from '../components/revisions.js';
import { joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { optionOf, type Page, type PageRequest } from '../page-request.js';
import { mayChooseVariables, mayDevelop } from '../permissions.js';
import { configurationFrame, viewOf, type View } from './frame.js';
import { failureNotices } from './newest.js';
import { revisionTable } from './revisions.js';
import { trendCharts } from './trends.js';

const REVISIONS = 20;
const OFF_BRANCH = 5;
const SKIPPED = 5;

function forceForm(visit: PageRequest, { configuration }: View): Content {
  const { metadata, spec } = configuration;
  if (!mayDevelop(visit) || spec.active === false) return undefined;
  const revision = html`<label>Branch <input name="branch" value="${optionOf(visit, 'branch')}" placeholder="The main one" maxlength="255"></label>
    <label>Revision <input name="revision" placeholder="The newest" maxlength="255"></label>`;
  return html`<form id="force" class="force" method="post" action="${visit.links.configuration(metadata.name, '/force')}">
    <button class="primary">Force build</button>
    <details><summary>Options</summary><div class="fields">
      ${select('Platform', 'platform', 'All', spec.platforms ?? [])}${spec.source && revision}
      ${mayChooseVariables(visit, configuration) && html`<label>Variables <textarea name="variables" rows="3" placeholder="NAME=VALUE, one on each line"></textarea></label>`}
    </div></details>
  </form>`;
}

/** A password that someone wrote into the URL should not be on every screen. */
const withoutLogin = (url: string): string => url.replace(/^([\w+]+:\/\/)[^/]*@/, '$1');

function about({ links }: PageRequest, { configuration, branch }: View): Html {
  const { metadata, spec } = configuration;
  const badge = links.configuration(metadata.name, '/badge.svg');
  const dependencies = spec.dependsOn?.map((name) => html`<a href="${links.configuration(name)}">${name}</a>`) ?? [];
  const matrix = Object.entries(spec.matrix ?? {}).map(([name, values]) => html`<p>${name}: ${values.join(', ')}</p>`);
  return section(
    'about',
    'About',
    facts([
      ['Source', spec.source && withoutLogin(spec.source.url)],
      ['Path', spec.source?.path],
      ['Branch', branch],
      ['Recipe', spec.recipe.name ?? spec.recipe.path],
      ['Schedule', spec.schedule && html`<code>${spec.schedule}</code> ${spec.timeZone ?? 'UTC'}`],
      ['Depends on', dependencies.length > 0 && joined(dependencies, ', ')],
      ['Matrix', matrix.length > 0 && matrix],
      ['Resource', html`<a href="${links.api(['buildconfigurations', metadata.name])}">${metadata.name}</a>`],
      ['Feed', html`<a href="${links.configuration(metadata.name, '/feed.atom')}">Atom</a>`],
      ['Badge', html`<a href="${badge}"><img src="${badge}" alt="Status badge" height="20"></a>`],
    ]),
  );
}

function skippedNotices(visit: PageRequest, { configuration: { metadata, status } }: View): Content {
  return status?.skipped
    ?.slice(0, SKIPPED)
    .map(
      ({ branch, revision }) =>
        html`<div class="notice neutral"><p>${revisionLink(visit, metadata.name, revision)} on ${branch} is not built, as its commits say [skip ci].</p></div>`,
    );
}

export async function configurationPage(visit: PageRequest): Promise<Page> {
  const { parts, namespace, links } = visit;
  const view = await viewOf(visit);
  const { name } = view.configuration.metadata;
  const show = (build: AdmittedBuild): Html => {
    const [link, tag] = [numberedChip(visit, build, assignments(build.spec.matrix) || undefined), standingTag(build)];
    return tag ? html`<p class="aside">${link} ${tag}</p>` : link;
  };
  const strays = view.offBranch.toSorted(newestFirst).slice(0, OFF_BRANCH);
  const [revisions, charts, files] = await Promise.all([
    revisionTable(visit, view, { size: REVISIONS, blames: true, show }),
    trendCharts(visit, view),
    listAttachments(parts.blobs, configurationAttachments(namespace, name)),
  ]);
  const body = html`<div class="columns forcing">${forceForm(visit, view)}
    <div>${failureNotices(visit, view)}${skippedNotices(visit, view)}<section id="revisions">${revisions}</section>
      ${strays.length > 0 && section('off-branch', 'Revisions that are not on the branch', buildTable(visit, strays))}${charts}</div>
    <aside>${attachmentList(files, (file) => links.api(['buildconfigurations', name, 'attachments', file]))}${about(visit, view)}</aside>
  </div>`;
  return { ...configurationFrame(visit, view, 'Builds', body), refresh: 2 };
}
