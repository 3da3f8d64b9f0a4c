import { branchOf, isFinished, isSearching, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { legalName } from '../../api/names.js';
import type { TestItem } from '../../api/reports.js';
import { listAttachments } from '../../master/builds/attachments.js';
import { readItems } from '../../master/builds/stored-results.js';
import { isFailed, testId, toStatusItem } from '../../reports/status-item.js';
import { buildAttachments } from '../../store/layout.js';
import { actorFacts } from '../components/actors.js';
import { attachmentList, facts, properties, section } from '../components/blocks.js';
import { assignments, chip, TONES } from '../components/builds.js';
import { causeList } from '../components/causes.js';
import { progress } from '../components/progress.js';
import { failure, hasFailed, keyOfTest } from '../components/tests.js';
import { change, clock, commitLine, count, counted, duration, joined, revision } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { placesAmong } from '../namesakes.js';
import { buildOf, type Page, type PageRequest } from '../page-request.js';
import { sentenceOf, standingOf } from '../standing.js';
import { buildFrame } from './frame.js';
import { stepList } from './steps.js';

const SHOWN_FAILURES = 10;

/** A finished build's status has them sorted, new ones first. Until then they are only in the blob store. */
async function firstTests({ parts }: PageRequest, build: AdmittedBuild): Promise<TestItem[]> {
  const stored = isFinished(build) ? await parts.builds.fetch(build) : undefined;
  const items = stored?.status?.reports?.test?.items ?? [];
  if (items.some(hasFailed)) return items;
  const failed: TestItem[] = [];
  for await (const { verdict, since, culprit, suite, ...item } of readItems(parts.blobs, build, 'test'))
    if (isFailed(item) && failed.push(toStatusItem('test', item)) === SHOWN_FAILURES) break;
  return failed;
}

async function failures(visit: PageRequest, build: AdmittedBuild): Promise<Content> {
  const { failure: failed = 0, error = 0 } = build.status.reports?.test ?? {};
  const total = failed + error;
  if (total === 0) return undefined;
  const known = await firstTests(visit, build);
  const [tests, placeOf] = [known.filter(hasFailed).slice(0, SHOWN_FAILURES), placesAmong(known)];
  // The status shortens a very long name in the middle, and then it names no test.
  const keyOf = (test: TestItem): string | undefined =>
    testId(test).length > 290 && testId(test).includes('…') ? undefined : keyOfTest(test);
  const items = tests.map((test) => failure(visit, build, test, { key: keyOf(test), place: placeOf(test) }));
  const all = html`<p><a href="${visit.links.build(build, '/tests', { show: 'failing' })}">All ${count(total)} failing tests</a></p>`;
  return section(
    'failures',
    html`Failing tests <span class="muted">${count(total)}</span>`,
    html`<div class="stack">${items}</div>`,
    total > tests.length && all,
  );
}

function reportTotals({ links }: PageRequest, build: AdmittedBuild): Content {
  const { test, coverage, lint, metric } = build.status.reports ?? {};
  const link = (path: string, text: string): Html => html`<a href="${links.build(build, path)}">${text}</a>`;
  const { new: fresh, stillFailing, flaky, expected, fixed, unexpectedPass } = test?.verdicts ?? {};
  const kinds = {
    'newly failing': fresh,
    'still failing': stillFailing,
    flaky,
    'failing as expected': expected,
    fixed,
    'passing unexpectedly': unexpectedPass,
    skipped: test?.ignore,
  };
  const notes = Object.entries(kinds).map(
    ([label, amount = 0]) => amount > 0 && html`<p class="muted">${count(amount)} ${label}</p>`,
  );
  const metrics = (metric?.items ?? []).map(({ name, value, unit = '' }): [string, Content] => [
    name,
    `${Number.isInteger(value) ? count(value) : value} ${unit}`,
  ]);
  const list = facts([
    ['Tests', test && [link('/tests', `${count(test.success)} of ${count(test.total)} passed`), notes]],
    ['Coverage', coverage && [link('/coverage', `${coverage.percentage}%`), change(coverage.change, 'more')]],
    ['Lint', lint && [link('/lint', counted(lint.problems, 'problem')), change(lint.change, 'less')]],
    ...metrics,
  ]);
  return (test ?? coverage ?? lint ?? metric) && section('reports', 'Reports', list);
}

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
      ['Revision', revision(revisionOf(build))],
      ['Branch', branchOf(build)],
      ['Trigger', spec.trigger],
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

function changesOf({ status }: AdmittedBuild): Content {
  const commits = status.changes?.length ? status.changes : status.commit && [status.commit];
  const more = (status.changeCount ?? 0) - (commits?.length ?? 0);
  const items = commits?.map((commit) => html`<li>${commitLine(commit)}</li>`);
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

export async function buildPage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const { phase, message, startedAt } = build.status;
  const standing = standingOf(build);
  const [failing, steps, files] = await Promise.all([
    failures(visit, build),
    stepList(visit, build),
    startedAt ? listAttachments(parts.blobs, buildAttachments(build)) : [],
  ]);
  const body = html`<div class="columns">
    <div>
      <div id="outcome" class="notice ${TONES[phase]}">
        ${phase === 'Running' ? progress(parts, build) : html`<p>${message ?? 'The master has not looked at it yet'}</p>`}
        ${causeList(visit, build)}${standing && html`<p class="muted">${sentenceOf(standing)}.</p>`}
      </div>
      ${failing}${steps}${changesOf(build)}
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
