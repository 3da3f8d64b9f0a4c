/** Judges the evidence of a run. It does no I/O, and uses nothing of the master's code. docs/faults.md has the rules. */
import { isDeepStrictEqual } from 'node:util';
import { STEPS } from './workload.js';

export const FINAL = ['Succeeded', 'Failed', 'Errored', 'Cancelled'];
const TROUBLES = ['SlaveLost', 'PodLost', 'InfrastructureFailed', 'CannotStart'];

const isAcknowledged = ({ status, signal }) => status < 300 && signal === 'continue';
const show = (value) => JSON.stringify(value)?.slice(0, 300);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
  return groups;
}

/** Gives a line for each broken promise. */
export function check(evidence) {
  const [exchanges, runs] = [evidence.exchanges, evidence.runs].map((items) => groupBy(items, ({ build }) => build));
  const perBuild = evidence.builds.flatMap((build) => {
    const { number } = build.status;
    const all = exchanges.get(number) ?? [];
    const attempts = (runs.get(number) ?? []).map((run) => ({
      ...run,
      exchanges: all.filter(({ claim }) => claim === run.claim),
    }));
    const last = build.status.startedAt && attempts.findLast(({ owner }) => owner === build.status.slave?.owner);
    const view = { ...evidence, build, attempts, last };
    return [...phaseFaults(view), ...ownerFaults(view), ...contentFaults(view)].map((it) => `build ${number}: ${it}`);
  });
  return [
    ...evidence.crashes,
    ...queueFaults(evidence),
    ...perBuild,
    ...blame(evidence),
    ...openStatuses(evidence),
    ...leaks(evidence),
  ];
}

/** All commits are sound. */
function* blame({ builds, extra }) {
  for (const { status } of [...builds, ...extra]) {
    if (status.phase === 'Failed') yield `build ${status.number} is Failed: ${status.message}`;
    if (status.culprit ?? status.suspects?.[0]) yield `build ${status.number} blames a commit`;
  }
  for (const { status } of extra)
    if (!FINAL.includes(status.phase)) yield `build ${status.number} is still ${status.phase}`;
}

export function* openStatuses({ statuses }) {
  if (Object.keys(statuses).length === 0) yield 'no commit status was posted';
  for (const [which, state] of Object.entries(statuses))
    if (state === 'pending') yield `the status of ${which} is pending`;
}

/** The latest real time at which the masters' clock showed this. */
function realTimeOf(shown, events) {
  const periods = [{ from: -Infinity, shift: 0 }, ...events.filter(({ kind }) => kind === 'jumpClock')];
  // A master reads the new time a moment late.
  const fits = (time, index) => time >= periods[index].from && time <= (periods[index + 1]?.from ?? Infinity) + 100;
  return Math.max(...periods.map(({ shift }) => Date.parse(shown) - shift).filter(fits));
}

function* queueFaults({ wanted, builds }) {
  const slots = groupBy(builds, ({ spec }) => `${spec.configuration} ${spec.revision} ${spec.matrix.lane}`);
  for (const slot of wanted) if (!slots.has(slot)) yield `there is no build for ${slot}`;
  for (const [slot, same] of slots) if (same.length > 1) yield `there are ${same.length} builds for ${slot}`;
  for (const [number, same] of groupBy(builds, ({ status }) => status.number))
    if (same.length > 1) yield `${same.length} builds have the number ${number}`;
}

function* phaseFaults({ build: { status }, last, sightings, events }) {
  const { phase, number, finishedAt } = status;
  if (!FINAL.includes(phase)) return yield `it is still ${phase}: ${status.message}`;
  for (const seen of sightings[number] ?? [])
    if (seen !== `${phase} ${finishedAt}`) yield `its end changed from ${seen} to ${phase} ${finishedAt}`;
  const cancels = events.filter(({ kind, build }) => kind === 'cancel' && build === number);
  for (const cancel of cancels)
    if (FINAL.includes(cancel.phase) && cancel.phase !== phase) yield `it was ${cancel.phase}, and now is ${phase}`;
  if (phase === 'Cancelled') {
    if (cancels.length === 0) yield 'it is Cancelled, but nobody asked for that';
  } else if (phase === 'Errored') {
    const lost = TROUBLES.includes(status.reason) && status.losses === 3;
    if (!lost) yield `it is Errored without three losses: ${status.message}`;
  } else if (!last) {
    yield `it has ${phase}, but its owner has no record of it`;
  } else {
    const right = last.steps.at(-1).trouble
      ? 'in trouble'
      : last.steps.length === STEPS.length
        ? 'Succeeded'
        : 'unfinished';
    if (phase !== right) yield `it has ${phase}, but by the record of ${last.slave} it is ${right}`;
  }
}

/** Whether the master had cause, before `time`, to take the build from this slave. */
function wasLost({ slave, claim, at, steps, exchanges: own }, time, { events, exchanges, timeout }) {
  // A replica writes down a sign of life a third of the timeout late at most, and the write takes time.
  const leastSilence = timeout / 2;
  const heard = own.filter((it) => it.sent < time && (isAcknowledged(it) || it.kind === 'poll') && it.answered);
  const times = heard.map(({ sent }) => sent).sort((a, b) => a - b);
  // A request was heard at some time between its sending and its answer, so this is the longest that a silence can be.
  const nextHeard = (after) => Math.min(time, ...heard.filter(({ sent }) => sent > after).map((it) => it.answered));
  const isOutage = ({ kind, from, to }) => kind === 'restartApi' && from < time && to > times[0];
  const hungUp = (it) => it.kind === 'poll' && it.claim === claim && it.hungUp;
  return (
    times.some((sent) => nextHeard(sent) - sent >= leastSilence) ||
    own.some(({ kind }) => kind === 'handBack') ||
    steps.some(({ trouble }) => trouble) ||
    events.some(({ kind, name, from, to }) => kind === 'fillDisk' && name === slave && from < time && to > at) ||
    events.some((event) => isOutage(event) || (event.kind === 'deletePod' && event.name === slave)) ||
    (!own.some((it) => it.kind === 'steps' && isAcknowledged(it)) && exchanges.some(hungUp))
  );
}

function* ownerFaults(view) {
  const { build, attempts, last } = view;
  const { phase, finishedAt } = build.status;
  for (const [index, attempt] of attempts.entries()) {
    const next = attempts[index + 1];
    for (const { kind, status, text } of attempt.exchanges)
      if (status >= 400 && status !== 503) yield `${attempt.slave} was refused (${kind}: ${status} ${text})`;
    if (!next) {
      const ended = attempt === last && phase !== 'Errored';
      if (!ended && !wasLost(attempt, realTimeOf(finishedAt, view.events), view))
        yield `it was taken from ${attempt.slave}, which was alive`;
      continue;
    }
    if (!wasLost(attempt, next.at, view)) yield `${next.slave} got it while ${attempt.slave} was alive and had it`;
    const results = groupBy(
      attempt.exchanges.filter(({ kind }) => kind === 'steps'),
      ({ step }) => step,
    );
    for (const [step, copies] of results) {
      if (copies.every(({ sent }) => sent > next.at) && copies.some(isAcknowledged))
        yield `step ${step} of ${attempt.slave} was accepted after ${next.slave} had begun`;
    }
  }
}

function* contentFaults({ build, last }) {
  const { status, logs, timeBytes = [], tests, attachments } = build;
  if (!last) {
    if (logs.flat().length + tests.length + Object.keys(attachments).length > 0)
      yield 'it has results of no attempt of its own';
    return;
  }
  const acknowledged = last.exchanges.filter(isAcknowledged);
  const steps = status.steps ?? [];
  // The step in which a build was ended from outside is failed by the master, and has only what had arrived.
  const isWhole = ['Succeeded', 'Failed'].includes(status.phase);
  const whole = last.steps.slice(0, isWhole ? undefined : steps.length - 1);
  const open = isWhole ? undefined : last.steps[steps.length - 1];

  const stored = steps.slice(0, isWhole ? undefined : -1).map(({ id, status }) => `${id} ${status}`);
  const recorded = whole.map(({ step }) => `${step} success`);
  if (!isDeepStrictEqual(stored, recorded)) yield `its steps are ${show(stored)}, not ${show(recorded)}`;
  for (const { kind, step } of acknowledged)
    if (kind === 'steps' && !whole.some((it) => it.step === step)) yield `the acknowledged step ${step} is missing`;

  for (let index = 0; index < Math.max(logs.length, whole.length); index++) {
    // The trouble that ended the last attempt is the last line of its log.
    const endsInTrouble = status.reason === 'InfrastructureFailed' && index === whole.length;
    const log = (logs[index] ?? []).slice(0, endsInTrouble ? -1 : undefined);
    const lines = last.steps[index]?.lines ?? [];
    if (!isDeepStrictEqual(log, index < whole.length ? lines : lines.slice(0, log.length)))
      yield `the log of step ${index} is ${show(log)}, not ${show(lines)}`;
  }
  for (const { index, size } of acknowledged.filter(({ kind }) => kind === 'log')) {
    // As it is sent, a line has a letter and its time before it, and a line feed after it.
    const kept = (logs[index] ?? []).reduce((sum, line) => sum + Buffer.byteLength(line) + 2, timeBytes[index] ?? 0);
    if (kept < size) yield `${size} bytes of the log of step ${index} were acknowledged, and ${kept} are there`;
  }

  const reported = whole.flatMap((step) => step.tests);
  if (!isDeepStrictEqual(tests, reported)) yield `its tests are ${show(tests)}, not ${show(reported)}`;

  const files = Object.assign({}, ...whole.map((step) => step.attachments));
  const withOpen = { ...files, ...open?.attachments };
  const lastResult = acknowledged.find(({ kind, step }) => kind === 'steps' && step === whole.at(-1)?.step);
  const sentOpen = (it) =>
    it.kind === 'attach' && it.delivered && it.sent > (lastResult?.answered ?? (whole.length ? Infinity : 0));
  const allowed = acknowledged.some(sentOpen) ? [withOpen] : [files, withOpen];
  if (!allowed.some((it) => isDeepStrictEqual(attachments, it)))
    yield `its attachments are ${show(attachments)}, not ${show(allowed[0])}`;
}

/** Blobs that no build has a use for, and pods. */
export function* leaks({ builds, extra, blobs, pods }) {
  for (const pod of pods) yield `the pod ${pod} is left`;
  const statuses = new Map([...builds, ...extra].map(({ status }) => [String(status.number), status]));
  for (const key of blobs) {
    const [, area, number, attempt] = key.split('/');
    const status = statuses.get(number);
    const used =
      area === 'builds'
        ? status?.startedAt && String(status.attempt) === attempt
        : key.startsWith('_master/') || area === 'texts' || area === 'configurations';
    if (!used) yield `the blob ${key} is left`;
  }
  const ofAttachments = blobs.filter((key) => key.includes('/attachments/'));
  for (const [folder, keys] of groupBy(ofAttachments, (key) => key.replace(/\/[^/]*$/, ''))) {
    const [contents, names] = ['.data', '.json'].map((end) => keys.filter((key) => key.endsWith(end)).length);
    if (contents !== names) yield `${folder} has ${contents} contents for ${names} attachments`;
  }
}
