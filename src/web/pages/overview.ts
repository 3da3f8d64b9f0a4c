/** The front page. Its cost grows with the configurations and the running builds, and with nothing else. */
import type { AdmittedBuild } from '../../api/build.js';
import { conditionOf } from '../../api/conditions.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { empty, section, table } from '../components/blocks.js';
import { chip, describe, outcomeOf, platformName, standingTag, state, titleOf, TONES } from '../components/builds.js';
import { tabs } from '../components/controls.js';
import { isOfBranch, originOf, shortHeadline } from '../components/origin.js';
import { progress } from '../components/progress.js';
import { revisionLink } from '../components/revisions.js';
import { ago, count, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { configurationsOf, optionOf, type Page, type PageRequest } from '../page-request.js';

/** With more platforms than this a table would be mostly gaps, so each row lists its own. */
const MOST_COLUMNS = 6;
const SHOWN_RUNNING = 20;
const SHOWN_WAITING = 10;

const oldestFirst = (a: AdmittedBuild, b: AdmittedBuild): number => a.status.number - b.status.number;

const isBroken = (configuration: BuildConfiguration): boolean =>
  configuration.spec.active !== false &&
  (['Failed', 'Errored'].includes(configuration.status?.result ?? '') ||
    conditionOf(configuration)?.status === 'False');

function platformState(
  visit: PageRequest,
  configuration: BuildConfiguration,
  platform: string,
  running: AdmittedBuild[],
): Html {
  const result = configuration.status?.platforms?.find(({ name }) => name === platform);
  const build = result && visit.parts.builds.index.byNumber(visit.namespace, result.number);
  const name = html`<span class="platform">${platformName(visit, platform)}: </span>`;
  const busy = running.find(({ spec }) => spec.platform === platform);
  let last = html`<span class="state none">${name}no result</span>`;
  if (build) last = chip(visit, build, [name, outcomeOf(build)]);
  else if (result) last = state(TONES[result.phase], [name, result.phase.toLowerCase()]);
  return html`<span class="result">${last}${busy && chip(visit, busy, html`<span class="unseen">running</span>`)}</span>`;
}

function row(visit: PageRequest, configuration: BuildConfiguration, columns: string[] | undefined): Html {
  const { metadata, spec, status } = configuration;
  const running = visit.parts.builds.index.of(keyOf(configuration), 'running').filter(isOfBranch);
  const own = [...new Set(spec.platforms)];
  const stateOn = (platform: string): Content =>
    own.includes(platform) && platformState(visit, configuration, platform, running);
  const ready = conditionOf(configuration);
  const times = status?.platforms?.map(({ finishedAt = '' }) => finishedAt);
  return html`<tr id="configuration-${metadata.name}">
    <th scope="row" class="text">
      <a href="${visit.links.configuration(metadata.name)}" title="${spec.description}">${titleOf(configuration)}</a>
      ${spec.active === false ? html`<span class="tag">inactive</span>` : ready?.status === 'False' && html`<p class="problem">${ready.message}</p>`}
    </th>
    ${columns ? columns.map((platform) => html`<td>${stateOn(platform)}</td>`) : html`<td class="several">${own.map(stateOn)}</td>`}
    <td class="wide">${revisionLink(visit, metadata.name, status?.revision)}</td>
    <td class="wide number muted">${ago(times?.sort().at(-1))}</td>
  </tr>`;
}

function configurationTable(visit: PageRequest, configurations: BuildConfiguration[]): Html {
  const platforms = [...new Set(configurations.flatMap(({ spec }) => spec.platforms ?? []))].sort();
  const columns = platforms.length <= MOST_COLUMNS ? platforms : undefined;
  const headings = columns?.map((name) => html`<th scope="col">${platformName(visit, name)}</th>`) ?? ['Platforms'];
  const rows = configurations.map((configuration) => row(visit, configuration, columns));
  return table(['Configuration', ...headings, '~Revision', '~#Built'], rows, 'overview');
}

/** One of each configuration comes first, so that a long queue in one does not hide why another waits. */
function someWaiting({ parts, namespace }: PageRequest, configurations: BuildConfiguration[]): AdmittedBuild[] {
  const { index } = parts.builds;
  const heads = configurations.flatMap((configuration) => index.some(keyOf(configuration), 'pending', 1));
  const candidates = new Set([...heads.sort(oldestFirst), ...index.some(namespace, 'pending', SHOWN_WAITING)]);
  return [...candidates].slice(0, SHOWN_WAITING).sort(oldestFirst);
}

function activity(visit: PageRequest, phase: 'Running' | 'Pending', shown: AdmittedBuild[]): Html {
  const { parts, namespace, links } = visit;
  const running = phase === 'Running';
  const total = parts.builds.index.count(running ? 'running' : 'pending', namespace);
  const items = shown.map(
    (build) => html`<li id="build-${build.status.number}">
      <p>${chip(visit, build, `#${build.status.number}`)} ${describe(visit, build)} ${standingTag(build)}</p>
      <p class="subject muted">${joined([originOf(build), shortHeadline(build)])}</p>
      ${running ? progress(parts, build) : html`<span class="muted">${build.status.message}</span>`}
    </li>`,
  );
  const more =
    total > shown.length &&
    html`<li><a href="${links.page('/history', { phase })}">${count(total - shown.length)} more</a></li>`;
  return section(
    running ? 'running' : 'waiting',
    html`${running ? 'Running' : 'Waiting'} <span class="muted">${count(total)}</span>`,
    total > 0
      ? html`<ul class="list">${items}${more}</ul>`
      : empty(running ? 'Nothing is running.' : 'Nothing is waiting.'),
  );
}

export function overviewPage(visit: PageRequest): Page {
  const { parts, namespace, links } = visit;
  const { index } = parts.builds;
  const all = configurationsOf(visit);
  const broken = all.filter(isBroken);
  const onlyBroken = optionOf(visit, 'show') === 'broken';
  const shown = onlyBroken ? broken : all;
  const choices = tabs(
    'Configurations',
    [
      [`All ${all.length}`, links.page('/'), !onlyBroken],
      [`Broken ${broken.length}`, links.page('/', { show: 'broken' }), onlyBroken],
    ],
    'choices',
  );
  const nothing =
    all.length > 0
      ? 'Nothing is broken.'
      : html`There is no configuration yet. Add a Recipe, a TargetPlatform and a BuildConfiguration, to the manifests of
        <code>bitten serve</code> or with <code>kubectl apply</code>.`;
  const body = html`<div class="columns">
    <section id="configurations">
      <header class="heading"><h1>Configurations</h1>${all.length > 0 && choices}
        <a class="phone" href="#running">${count(index.count('running', namespace))} running, ${count(index.count('pending', namespace))} waiting</a>
      </header>
      ${shown.length > 0 ? configurationTable(visit, shown) : empty(nothing)}
    </section>
    <aside>
      ${activity(visit, 'Running', index.of(namespace, 'running').sort(oldestFirst).slice(0, SHOWN_RUNNING))}
      ${activity(visit, 'Pending', someWaiting(visit, all))}
      <p class="muted"><a href="${links.page('/feed.atom')}">Atom feed</a> · <a href="${links.page('/cctray.xml')}">cctray.xml</a></p>
    </aside>
  </div>`;
  return { title: broken.length > 0 ? `Overview (${broken.length} broken)` : 'Overview', body, refresh: 2 };
}
