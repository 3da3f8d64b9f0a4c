import { branchOf, isFinished, isSearching, revisionOf, shortRevision, type AdmittedBuild } from '../../api/build.js';
import { causesIn } from '../../api/causes.js';
import { legalName } from '../../api/names.js';
import { listAttachments } from '../../master/builds/attachments.js';
import { wholeOf } from '../../master/shards/family.js';
import { buildAttachments } from '../../store/layout.js';
import { actorFacts } from '../components/actors.js';
import { attachmentList, facts, properties, section } from '../components/blocks.js';
import { assignments, chip, TONES } from '../components/builds.js';
import { causeList } from '../components/causes.js';
import { shardName, triggerOf } from '../components/origin.js';
import { progress } from '../components/progress.js';
import { commitLine, revisionLink } from '../components/revisions.js';
import { clock, count, duration, joined, revision } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { buildOf, type Page, type PageRequest } from '../page-request.js';
import { mayDevelop } from '../permissions.js';
import { sentenceOf, standingOf } from '../standing.js';
import { breakageOf, explainedStepsOf } from './breakage.js';
import { buildFrame } from './frame.js';
import { shardFailures, shardList } from './shards.js';
import { stepList } from './steps.js';
import { reportTotals, worseMetrics } from './totals.js';

function about(visit: PageRequest, build: AdmittedBuild): Html {
  const { metadata, spec, status } = build;
  const other = (name: string | undefined, prefix = ''): Content => {
    const found = name === undefined ? undefined : visit.parts.cache.get('Build', `${visit.namespace}/${name}`);
    return (
      found?.status &&
      html`<p>${chip(visit, { ...found, status: found.status }, `${prefix}#${found.status.number}`)}</p>`
    );
  };
  const dependencies = Object.entries(status.dependencies ?? {}).map(
    ([configuration, name]) => other(name, `${configuration} `) ?? html`<p>${configuration}</p>`,
  );
  const undelivered = status.notifications?.filter(({ state, message }) => state !== 'sent' && message);
  return section(
    'about',
    'About',
    facts([
      [spec.pullRequest ? 'Head' : 'Revision', revisionLink(visit, build, revisionOf(build))],
      ['Base', spec.pullRequest && revisionLink(visit, build, status.merge?.base)],
      ['Built as', revision(status.merge?.revision)],
      ['Tag', spec.tag],
      ['Branch', branchOf(build)],
      ['Trigger', triggerOf(build)],
      ['Variables', assignments(spec.variables)],
      ...actorFacts(build),
      ['Queued', clock(status.queuedAt ?? metadata.creationTimestamp)],
      ['Started', clock(status.startedAt)],
      ['Took', status.finishedAt && duration(status)],
      ['Attempt', (status.attempt ?? 0) > 1 && status.attempt],
      ['Previous', other(status.previous?.build)],
      ['Depends on', dependencies.length > 0 && dependencies],
      ['Not notified', undelivered?.length ? undelivered.map(({ message }) => html`<p>${message}</p>`) : undefined],
      ['Resource', html`<a href="${visit.links.api(['builds', metadata.name])}">${metadata.name}</a>`],
    ]),
  );
}

function changesOf(visit: PageRequest, build: AdmittedBuild): Content {
  const { spec, status } = build;
  if (spec.try) return undefined;
  const commits = status.changes?.length ? status.changes : status.commit && [status.commit];
  const more = (status.changeCount ?? 0) - (commits?.length ?? 0);
  const items = commits?.map((commit) => html`<li>${commitLine(visit, build, commit)}</li>`);
  return (
    items &&
    section(
      'changes',
      'Changes',
      html`<ul class="list">${items}${more > 0 && html`<li class="muted">and ${count(more)} earlier</li>`}</ul>`,
    )
  );
}

function slaveOf({ parts, namespace, links }: PageRequest, { status }: AdmittedBuild): Content {
  if (!status.slave) return undefined;
  const { name, pod, properties: values } = status.slave;
  const known = !pod && parts.cache.get('Slave', `${namespace}/${legalName(name)}`);
  const title = joined([
    known ? html`<a href="${links.slave(legalName(name))}">${name}</a>` : name,
    pod && `pod ${pod}`,
  ]);
  return section('slave', 'Slave', html`<p>${title}</p>`, properties(values));
}

/** A build's head never changes, so one that is pushed while the page is open is not approved unseen. */
function approval(visit: PageRequest, build: AdmittedBuild): Content {
  if (build.status.reason !== 'AwaitingApproval' || !mayDevelop(visit)) return undefined;
  return html`<form method="post" action="${visit.links.build(build, '/approve')}">
    <button class="primary">Approve ${shortRevision(revisionOf(build))}</button>
    <span class="muted">Its code will run on your slaves, so read the change first.</span></form>`;
}

/** Nothing where it would only say that a step failed, as what broke is shown instead. */
function outcome(visit: PageRequest, build: AdmittedBuild): Content {
  const { phase, reason = '', message = 'The master has not looked at it yet' } = build.status;
  const isExplained = ['StepFailed', 'TestsFailed'].includes(reason) && explainedStepsOf(build).length > 0;
  const [standing, whole] = [standingOf(build), wholeOf(visit.parts.cache, build)];
  const parts = [
    phase === 'Running' && !build.status.shards
      ? progress(visit.parts, build)
      : !isExplained && html`<p>${message}</p>`,
    approval(visit, build),
    whole && html`<p>This is ${shardName(build.spec)} of ${chip(visit, whole, `build #${whole.status.number}`)}</p>`,
    standing && html`<p class="muted">${sentenceOf(standing)}.</p>`,
  ];
  return (
    parts.some(Boolean) &&
    html`<div id="outcome" class="notice ${isExplained ? 'neutral' : TONES[phase]}">${parts}</div>`
  );
}

export async function buildPage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const [broken, inShards, steps, files] = await Promise.all([
    breakageOf(visit, build),
    shardFailures(visit, build),
    stepList(visit, build, explainedStepsOf(build)),
    build.status.startedAt ? listAttachments(parts.blobs, buildAttachments(build)) : [],
  ]);
  const causes =
    causesIn(build.status).length > 0 &&
    section('causes', 'Cause', html`<div class="causes">${causeList(visit, build, true)}</div>`);
  const body = html`<div class="columns">
    <div>
      ${outcome(visit, build)}${broken}${inShards}${causes}${worseMetrics(visit, build)}
      ${shardList(visit, build)}${steps}${changesOf(visit, build)}
    </div>
    <aside>
      ${reportTotals(visit, build)}
      ${attachmentList(files, (name) => links.api(['builds', build.metadata.name, 'attachments', name]))}
      ${about(visit, build)}${slaveOf(visit, build)}
    </aside>
  </div>`;
  const settled = isSearching(build) ? 3 : undefined;
  return { ...buildFrame(visit, build, 'Summary', body), refresh: isFinished(build) ? settled : 1 };
}
