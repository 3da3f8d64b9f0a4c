import type { AdmittedBuild } from '../../api/build.js';
import { conditionOf } from '../../api/conditions.js';
import { keyOf } from '../../api/meta.js';
import { troubleOf, type Slave } from '../../api/slave.js';
import { matchesOf, type Match } from '../../master/dispatch/matching.js';
import { heartbeatOf } from '../../master/settings.js';
import { actorFacts } from '../components/actors.js';
import { empty, facts, properties, section, table } from '../components/blocks.js';
import { buildTable } from '../components/build-table.js';
import { chip, newestFirst, platformName, state } from '../components/builds.js';
import { button, filters, matches, search } from '../components/controls.js';
import { ago, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { byName, mayAct, namedIn, optionOf, type Page, type PageRequest } from '../page-request.js';
import { Pager } from '../paging.js';

const SHOWN_MISMATCHES = 4;
const SHOWN_BUILDS = 30;

const nameOf = ({ metadata, status }: Slave): string => status?.name ?? metadata.name;

const builtBy = (slave: Slave, builds: AdmittedBuild[]): AdmittedBuild[] =>
  builds
    .filter(({ status }) => status.slave && !status.slave.pod && status.slave.name === nameOf(slave))
    .sort(newestFirst);

/** In milliseconds; 0 if never. This replica may know better than the status. */
const lastSeen = ({ parts }: PageRequest, slave: Slave): number =>
  Math.max(Date.parse(slave.status?.lastSeen ?? '') || 0, parts.roster.lastSeen(keyOf(slave)) ?? 0);

function seen(visit: PageRequest, slave: Slave): Content {
  const time = lastSeen(visit, slave);
  return time === 0 ? 'never' : ago(new Date(time).toISOString());
}

function stateOf(visit: PageRequest, slave: Slave, running: AdmittedBuild[]): Content {
  const silent =
    lastSeen(visit, slave) === 0 ||
    visit.parts.roster.silentFor(keyOf(slave)) > heartbeatOf(visit.parts.settings).silence;
  const trouble = !silent && troubleOf(slave);
  const present = running.length > 0 ? state('running', 'busy') : state('passed', 'online');
  return joined(
    [
      silent ? state('warned', 'silent') : (!trouble || running.length > 0) && present,
      trouble && state('warned', trouble.reason.toLowerCase()),
      slave.spec.paused && state('neutral', 'paused'),
      slave.status?.platforms?.length === 0 && slave.status.properties && state('warned', 'no platform'),
    ],
    ' ',
  );
}

function troubleLine(slave: Slave): Content {
  const trouble = troubleOf(slave);
  return trouble && html`<p class="sign warned">${trouble.message}</p>`;
}

const pauseButton = (visit: PageRequest, { metadata, spec }: Slave, field?: string): Content =>
  mayAct(visit) &&
  button(visit.links.slave(metadata.name, spec.paused ? '/resume' : '/pause'), spec.paused ? 'Resume' : 'Pause', field);

const matchLine = (visit: PageRequest, { platform, failures }: Match): Html =>
  html`<p class="sign ${failures.length === 0 ? 'passed' : 'neutral'}">${platformName(visit, platform.metadata.name)}${
    failures.length > 0 && html`<span class="muted">: ${failures.join('; ')}</span>`
  }</p>`;

/** The platforms that it matches come first. */
async function matchLines(visit: PageRequest, slave: Slave, most = Infinity): Promise<Content> {
  const all = slave.status?.properties ? await matchesOf(visit.parts, slave) : [];
  const missed = all.filter(({ failures }) => failures.length > 0);
  const shown = [...all.filter(({ failures }) => failures.length === 0), ...missed.slice(0, most)];
  const more =
    missed.length > most &&
    html`<p><a href="${visit.links.slave(slave.metadata.name)}">${missed.length - most} more</a></p>`;
  return [shown.map((match) => matchLine(visit, match)), more];
}

async function slaveRow(visit: PageRequest, slave: Slave, allRunning: AdmittedBuild[]): Promise<Html> {
  const running = builtBy(slave, allRunning);
  const { os, version, machine } = slave.status?.properties ?? {};
  return html`<tr id="slave-${slave.metadata.name}">
    <th scope="row" class="text"><a href="${visit.links.slave(slave.metadata.name)}">${nameOf(slave)}</a>
      <p class="muted">${joined([os, version, machine], ' ')}</p></th>
    <td class="several">${stateOf(visit, slave, running)} ${running.map((build) => chip(visit, build, `#${build.status.number}`))}</td>
    <td class="text">${troubleLine(slave)}${await matchLines(visit, slave, SHOWN_MISMATCHES)}</td>
    <td class="number muted">${seen(visit, slave)}</td>
    <td class="number">${pauseButton(visit, slave, 'list')}</td>
  </tr>`;
}

function platformTable(visit: PageRequest): Content {
  const rows = visit.parts.cache
    .all('TargetPlatform', visit.namespace)
    .sort(byName)
    .map((platform) => {
      const ready = conditionOf(platform);
      const rules = platform.spec.rules?.map(
        ({ property, pattern }) => html`<p>${property} <code>${pattern}</code></p>`,
      );
      return html`<tr>
      <th scope="row" class="text">${platformName(visit, platform.metadata.name)}</th>
      <td class="text">${rules?.length ? rules : html`<span class="muted">any slave</span>`}</td>
      <td class="text"><p class="sign ${ready?.status === 'True' ? 'passed' : 'warned'}">${ready?.message}</p></td>
    </tr>`;
    });
  return rows.length > 0 && section('platforms', 'Platforms', table(['Platform', 'Rules', 'State'], rows, 'stacked'));
}

export async function slavesPage(visit: PageRequest): Promise<Page> {
  const { parts, namespace, links } = visit;
  const wanted = optionOf(visit, 'q');
  const pager = new Pager<Slave>(visit, 100);
  for (const slave of parts.cache.all('Slave', namespace))
    if (matches(nameOf(slave), wanted)) pager.offer(slave.metadata.name, () => slave);
  const page = pager.close();
  const running = parts.builds.index.forSlaves(namespace, 'running');
  const inPods = running.filter(({ status }) => status.slave?.pod).sort(newestFirst);
  const rows: Html[] = [];
  for (const slave of page.items) rows.push(await slaveRow(visit, slave, running));
  const nothing = wanted
    ? 'No slave has such a name.'
    : html`No slave has asked for a build yet. Start one with <code>bitten-slave ${links.absolute(links.page('/builds'))}</code>`;
  const body = html`<header class="heading"><h1>Slaves</h1>${filters(search('Name', wanted))}</header>
    ${rows.length > 0 ? table(['Slave', 'State', 'Platforms', '#Last seen', ''], rows, 'stacked') : empty(nothing)}${page.links}
    ${inPods.length > 0 && section('pods', 'Running in pods', buildTable(visit, inPods))}${platformTable(visit)}`;
  return { title: 'Slaves', body, refresh: 3 };
}

export async function slavePage(visit: PageRequest): Promise<Page> {
  const slave = await namedIn(visit, 'Slave');
  const { features, only, properties: values } = slave.status ?? {};
  const builds = builtBy(slave, visit.parts.builds.index.forSlaves(visit.namespace, 'running', 'finished'));
  const running = builds.filter(({ status }) => status.phase === 'Running');
  const about = facts([
    ['Last seen', seen(visit, slave)],
    ...actorFacts(slave),
    ['Resource', slave.metadata.name],
    ['Limited to', only?.join(', ')],
    ['Extensions', features && (features.join(', ') || 'none')],
  ]);
  const body = html`<header class="heading">
      <h1>${nameOf(slave)}</h1>${stateOf(visit, slave, running)}<div class="actions">${pauseButton(visit, slave)}</div>
    </header>${troubleLine(slave)}
    <div class="columns">
      <div>
        ${section('platforms', 'Platforms', values ? await matchLines(visit, slave) : empty('It has not said yet what it is.'))}
        ${section('builds', 'Builds', builds.length > 0 ? buildTable(visit, builds.slice(0, SHOWN_BUILDS)) : empty('It has built nothing yet.'))}
      </div>
      <aside>${section('about', 'About', about)}${values && section('properties', 'Properties', properties(values))}</aside>
    </div>`;
  return { title: nameOf(slave), body, refresh: 3 };
}
