/** What builds on external slaves cost the API server, and how many of them it can carry. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Follower } from '#operator/kubernetes/follow.js';
import { pathOf } from '#operator/kubernetes/paths.js';
import { API_VERSION, ownerReferenceTo } from '#src/api/meta.js';
import { client, Namespace, run, unique } from '../../test/cluster/support/cluster.js';
import { home, masterOf } from '../../test/cluster/support/installation.js';
import { externalSlave } from '../../test/cluster/support/outside.js';
import { until } from '../../test/support/wait.js';
import { text } from '../client.js';
import { CpuProfile } from '../cpu.js';
import { figure, median, poll, range, repeat, spread, timed, verdict } from '../measure.js';

const WRITERS = 8;

/** As the API server counts them: those to our kinds, and all to Events and ConfigMaps, failed ones too. */
async function writesSoFar() {
  const lines = (await run('kubectl', ['get', '--raw', '/metrics']))
    .split('\n')
    .filter((line) => line.startsWith('apiserver_request_total{'));
  return lines
    .filter(
      (line) =>
        /verb="(POST|PUT|PATCH|APPLY|DELETE)"/.test(line) &&
        /group="bitten\.dev"|resource="(events|configmaps)"/.test(line),
    )
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** Writes a second, in a namespace that no master watches. Each resource is created, and then given the statuses. */
async function rawRate(namespace, count, { kind, metadata, spec, statuses }) {
  const write = async () => {
    const draft = { apiVersion: API_VERSION, kind, metadata: { ...metadata, name: unique(`raw-${count}`) }, spec };
    let resource = await client.create(kind, namespace.name, draft);
    const path = `${pathOf(kind, namespace.name, resource.metadata.name)}/status`;
    for (const status of statuses)
      resource = await client.request({ method: 'PUT', path, body: { ...resource, status } });
  };
  const total = count * (statuses.length + 1);
  const writer = async () => {
    while (count-- > 0) await write();
  };
  return (1000 * total) / (await timed(() => Promise.all(range(WRITERS).map(writer))));
}

/** The least that an API server can be asked: one string of 2 KiB, again and again. */
const PLAIN = {
  kind: 'Recipe',
  spec: { xml: '<build/>' },
  statuses: range(49).map((steps) => ({ steps, warnings: ['x'.repeat(2048)] })),
};

/** The writes of a real build, as a watch shows them, but for another owner. */
async function recorded(configuration, owner, build) {
  const stop = new AbortController();
  const versions = [];
  const watcher = {
    label: `bitten.dev/configuration=${configuration}`,
    put: (it) => versions.push(it),
    remove() {},
    listed() {},
  };
  await new Follower({ client, scope: [home.name], log: console }, 'Build', watcher).start(stop.signal);
  await build();
  await until('the watch to bring its end', () => versions.at(-1)?.status?.finishedAt);
  stop.abort();
  const metadata = { labels: versions[0].metadata.labels, ownerReferences: [ownerReferenceTo(owner)] };
  return { kind: 'Build', metadata, spec: versions[0].spec, statuses: versions.slice(1).map(({ status }) => status) };
}

export async function externalBuilds(scope, { builds, idle, runs, settle }) {
  const [master, name, unwatched] = [
    await masterOf(home),
    unique('small'),
    await Namespace.create(unique('raw'), scope),
  ];
  const STEPS = 5;
  await home.create('TargetPlatform', name, { rules: [{ property: 'name', pattern: name }] });
  for (const count of [1, STEPS]) {
    await home.create('Recipe', `${name}-${count}`, {
      steps: range(count).map((index) => ({ id: `s${index}`, run: 'true' })),
    });
    await home.create('BuildConfiguration', `${name}-${count}`, {
      recipe: { name: `${name}-${count}` },
      platforms: [name],
      retention: { builds: 10_000 },
    });
  }
  for (const index of range(4)) externalSlave(scope, master, '--name', `${name}-${index}`, '--slots', '2');
  await until('the slaves', async () => (await home.get('TargetPlatform', name)).status?.slaves === 4);

  const headers = { authorization: `Basic ${btoa(`admin:${master.passwords.admin}`)}` };
  const finished = async () => {
    const lines = (await text(`${master.url}/metrics`)).split('\n');
    return lines
      .filter((line) => line.includes(`configuration="${name}`) && line.includes('phase="Succeeded"'))
      .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  };
  /** Builds are forced through the API, from as many clients as there are raw writers. All must pass. */
  const build = async (steps, count) => {
    const goal = (await finished()) + count;
    const url = `${master.url}/api/v1/namespaces/${home.name}/buildconfigurations/${name}-${steps}/builds`;
    let left = count;
    const force = async () => {
      while (left-- > 0) await text(url, { method: 'POST', headers });
    };
    await Promise.all(range(WRITERS).map(force));
    await poll(async () => (await finished()) === goal);
  };
  const counted = async (work) => {
    await sleep(settle);
    const before = await writesSoFar();
    await work();
    await sleep(settle);
    return (await writesSoFar()) - before;
  };

  const owner = await unwatched.create('BuildConfiguration', name, { recipe: { name }, platforms: [name] });
  const replay = await recorded(`${name}-1`, owner, () => build(1, 1));
  await build(1, builds);
  const single = await repeat(runs, () => counted(() => build(STEPS, 1)));
  const resting = await counted(() => sleep(1000 * idle));
  const [rawCpu, buildCpu] = [new CpuProfile(), new CpuProfile()];
  const rounds = await repeat(runs, async () => {
    const plain = await rawRate(unwatched, Math.ceil(builds / 12), PLAIN);
    const raw = await rawCpu.during(builds, () => rawRate(unwatched, builds, replay));
    let time;
    const perBuild =
      (await counted(async () => (time = await buildCpu.during(builds, () => timed(() => build(1, builds)))))) / builds;
    return { rate: (60_000 * builds) / time, allowed: (60 * raw) / perBuild, raw, plain, perBuild };
  });
  const of = (key) => rounds.map((round) => round[key]);
  const rows = [
    [
      `Writes for a build of ${STEPS} steps, against its steps plus 4`,
      spread(single, 'writes'),
      STEPS + 4,
      ...verdict(median(single) / (STEPS + 4), { atMost: 1 }),
    ],
    [`Writes in ${idle} idle seconds, the Lease aside`, resting, '', ...verdict(resting, { atMost: 0 })],
    [
      'Raw writes of Builds, and how many a build of one step takes',
      spread(of('raw'), '/s'),
      spread(of('perBuild'), 'writes'),
      '',
      '',
    ],
    ['Raw writes of a status that is one string of 2 KiB', spread(of('plain'), '/s'), '', '', ''],
    [
      'Builds of one step, against what that raw rate allows',
      spread(of('rate'), '/min'),
      spread(of('allowed'), '/min'),
      figure(median(of('rate')) / median(of('allowed'))),
      '',
    ],
  ];
  return { rows, cpu: CpuProfile.table({ 'A build of one step': buildCpu, 'Its writes alone': rawCpu }) };
}
