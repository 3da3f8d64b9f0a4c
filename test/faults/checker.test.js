import t from 'tap';
import { check } from './checker.js';
import { STEPS } from './workload.js';

const TIMEOUT = 8000;
/** When the second attempt begins. */
const SECOND = 2 * TIMEOUT;
const END = new Date(SECOND + 1000).toISOString();

const said = (claim, sent, kind, more) => ({
  ...{ claim, slave: claim, build: 1, kind, sent, answered: sent + 1, delivered: sent + 1 },
  ...{ status: 200, signal: 'continue', ...more },
});
const stepOf = (slave, step) => ({
  step,
  lines: [`${slave} ${step} 0`, `${slave} ${step} 1`],
  attachments: step === 'one' ? { 'out.bin': `digest of ${slave}` } : {},
  tests: step === 'two' ? [`${slave} a`] : [],
});
const runOf = (slave, at, steps) => ({
  ...{ slave, claim: slave, owner: slave, build: 1, at },
  steps: steps.map((step) => stepOf(slave, step)),
});

/** One build, which `first` loses by falling silent and `second` finishes. */
function sound() {
  const runs = [runOf('first', 10, ['one']), runOf('second', SECOND, STEPS)];
  const status = {
    ...{ number: 1, phase: 'Succeeded', attempt: 2, losses: 1, slave: { owner: 'second' } },
    ...{ startedAt: END, finishedAt: END, steps: STEPS.map((id) => ({ id, status: 'success' })) },
  };
  const build = {
    spec: { configuration: 'main', revision: 'abc', matrix: { lane: '0' } },
    status,
    logs: runs[1].steps.map(({ lines }) => [...lines]),
    tests: ['second a'],
    attachments: { 'out.bin': 'digest of second' },
  };
  const exchanges = [
    said('first', 0, 'recipe'),
    said('second', SECOND - 5, 'recipe'),
    said('second', SECOND + 10, 'log', { index: 0, size: 28 }),
    said('second', SECOND + 20, 'attach'),
    said('second', SECOND + 30, 'steps', { step: 'one' }),
  ];
  const blobs = ['_master/format', 'ns/builds/1/2/attachments/a.data', 'ns/builds/1/2/attachments/b.json'];
  const rest = {
    wanted: ['main abc 0'],
    sightings: { 1: [`Succeeded ${END}`] },
    extra: [],
    statuses: { 'abc main': 'success' },
    pods: [],
    events: [],
  };
  return { ...rest, runs, builds: [build], build, status, exchanges, blobs, crashes: [], timeout: TIMEOUT };
}

/** The same build, cancelled in its first step, before that step's result. */
function cancelled() {
  const it = sound();
  Object.assign(it.status, { phase: 'Cancelled', steps: [{ id: 'one', status: 'failure' }] });
  Object.assign(it.build, { logs: [it.build.logs[0]], tests: [] });
  it.exchanges.pop();
  return { ...it, sightings: {}, events: [{ kind: 'cancel', build: 1, phase: 'Cancelled' }] };
}

const keptAlive = Array.from({ length: 16 }, (_, index) => said('first', (index * SECOND) / 16, 'keepalive'));

const DOCTORED = [
  [sound, (it) => it.wanted.push('main def 0'), /no build for main def 0/],
  [sound, (it) => it.builds.push(it.build), /2 builds for main abc 0/],
  [sound, (it) => it.builds.push(it.build), /2 builds have the number 1/],
  [sound, (it) => (it.status.phase = 'Running'), /still Running/],
  [sound, (it) => it.sightings[1].push(`Failed ${END}`), /its end changed/],
  [sound, (it) => (it.runs[1].steps[2].trouble = 'broken'), /has Succeeded, but .* it is in trouble/],
  [sound, (it) => it.extra.push({ status: { number: 2, phase: 'Failed' } }), /build 2 is Failed/],
  [sound, (it) => it.extra.push({ status: { number: 2, phase: 'Pending' } }), /build 2 is still Pending/],
  [sound, (it) => (it.status.culprit = 'abc'), /blames a commit/],
  [sound, (it) => (it.statuses['abc main'] = 'pending'), /status of abc main is pending/],
  [sound, (it) => (it.statuses = {}), /no commit status/],
  [sound, (it) => it.runs[1].steps.pop(), /has Succeeded, but .* it is unfinished/],
  [sound, (it) => (it.status.slave.owner = 'nobody'), /its owner has no record/],
  [sound, (it) => (it.status.phase = 'Errored'), /Errored without three losses/],
  [cancelled, (it) => it.events.pop(), /nobody asked/],
  [sound, (it) => it.events.push({ kind: 'cancel', build: 1, phase: 'Cancelled' }), /it was Cancelled/],
  [sound, (it) => it.exchanges.push(...keptAlive), /second got it while first was alive/],
  [sound, (it) => it.exchanges.push(said('first', SECOND + 1, 'steps', { step: 'one' })), /accepted after second/],
  [sound, (it) => it.exchanges.push(said('second', SECOND, 'log', { status: 404 })), /second was refused/],
  [sound, (it) => it.status.steps.pop(), /its steps are/],
  [sound, (it) => it.build.logs[1].pop(), /log of step 1/],
  [sound, (it) => it.build.logs[1].push('second two 1'), /log of step 1/],
  [sound, (it) => (it.build.logs[2][0] = 'first three 0'), /log of step 2/],
  [sound, (it) => it.build.logs.pop(), /log of step 2/],
  [cancelled, (it) => it.build.logs[0].pop(), /28 bytes .* were acknowledged, and 14 are there/],
  [cancelled, (it) => it.exchanges.push(said('second', SECOND, 'steps', { step: 'one' })), /step one is missing/],
  [cancelled, (it) => (it.build.attachments = {}), /its attachments are/],
  [sound, (it) => (it.build.attachments['out.bin'] = 'digest of first'), /its attachments are/],
  [sound, (it) => it.build.tests.push('second a'), /its tests are/],
  [sound, (it) => it.blobs.push('ns/builds/1/1/0.stream'), /blob .* is left/],
  [sound, (it) => it.blobs.push('ns/builds/2/1/0.stream'), /blob .* is left/],
  [sound, (it) => it.blobs.push('.scratch/half'), /blob .* is left/],
  [sound, (it) => it.blobs.push('ns/builds/1/2/attachments/c.data'), /2 contents for 1 attachments/],
  [sound, (it) => it.pods.push('stray'), /pod stray is left/],
  [sound, (it) => it.crashes.push('master-1 ended by itself (1)'), /ended by itself/],
];

t.same([check(sound()), check(cancelled())], [[], []], 'sound records pass');
for (const [make, doctor, complaint] of DOCTORED) {
  const evidence = make();
  doctor(evidence);
  t.match(check(evidence).join('\n'), complaint, String(doctor));
}
