/** One run: a system, its builds, the faults, and the verdict. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/wait.js';
import { Chaos } from './chaos.js';
import { check, FINAL, leaks, openStatuses } from './checker.js';
import { buildsOf, remainsOf, runsOf } from './evidence.js';
import { FaultProxy } from './proxy.js';
import { randomFrom } from './random.js';
import { Surroundings } from './surroundings.js';
import { System } from './system.js';
import { COMMITS, lanesOf, resourcesOf } from './workload.js';

/** Milliseconds without a build starting or ending, after which the run is judged as it stands. */
const STUCK = 240_000;
/** Listing all builds is dear, so it is done often only near the end. */
const LOOK_INTERVAL = { usual: 20_000, late: 2000 };

const countBy = (items) => items.reduce((counts, item) => ({ ...counts, [item]: (counts[item] ?? 0) + 1 }), {});
const isExtra = ({ spec }) => ['pruned', 'checkouts'].includes(spec.configuration);

class Run {
  /** Each final phase and time that a build was ever seen with, by its number. */
  sightings = {};
  wanted = [];
  builds = [];
  surroundings = new Surroundings();
  #commits = 0;

  constructor(t, dir, options) {
    const { surroundings } = this;
    const system = new System(t, dir, options, surroundings.clock);
    const proxy = new FaultProxy(randomFrom(options.seed, 'proxy'), system.urls);
    const chaos = new Chaos({ random: randomFrom(options.seed, 'chaos'), system, proxy, surroundings, options });
    Object.assign(this, { t, options, system, proxy, chaos });
  }

  async start() {
    const { t, options, system, proxy } = this;
    this.commit();
    await this.surroundings.start(t);
    await proxy.listen(t, options.address ?? '127.0.0.1');
    await system[options.store](resourcesOf(options, this.surroundings), proxy.url);
    for (let index = 0; index < options.slaves; index++) system.startSlave(index, proxy.url);
    system.startCrampedSlave(proxy.url);
  }

  /** With a fixed date, so that the seed decides what each build does. */
  commit() {
    const revision = this.surroundings.repository.commit(undefined, {
      date: `2024-01-01T00:00:${10 + this.#commits++}Z`,
    });
    const lanes = lanesOf(this.options);
    for (const name of ['main', 'pods'])
      for (let lane = 0; lane < lanes[name]; lane++) this.wanted.push(`${name} ${revision} ${lane}`);
  }

  async look() {
    const { items } = await (await this.system.request('builds')).json();
    this.builds = items.filter(({ status }) => status);
    for (const { number, phase, finishedAt } of this.builds.map(({ status }) => status))
      if (FINAL.includes(phase) || this.sightings[number])
        this.sightings[number] = [...new Set(this.sightings[number]).add(`${phase} ${finishedAt}`)];
    const finished = items.filter(({ status }) => FINAL.includes(status?.phase));
    const wanted = this.options.builds + COMMITS * lanesOf(this.options).checkouts;
    return (
      finished.length === items.length && items.filter(({ spec }) => spec.configuration !== 'pruned').length >= wanted
    );
  }

  /** Keeps the queue a little longer than the slaves can empty, until all is built. */
  async work() {
    const { options, proxy, chaos, system } = this;
    let [done, looking, progress, since] = [false, undefined, 0, Date.now()];
    let looked = Date.now();
    while (!done && Date.now() - since < STUCK && system.crashes.length === 0) {
      chaos.advance();
      const waiting = this.wanted.length + this.#commits * (1 + lanesOf(options).checkouts) - proxy.started.size;
      if (this.#commits < COMMITS && waiting < 3 * options.slaves && !chaos.isBehind) this.commit();
      if (
        !looking &&
        Date.now() - looked > LOOK_INTERVAL[this.#commits === COMMITS && waiting <= 3 ? 'late' : 'usual']
      ) {
        looking = this.look()
          .then(
            (all) => (done = all),
            () => undefined,
          )
          .then(() => ([looking, looked] = [undefined, Date.now()]));
      }
      const now = proxy.started.size + Object.keys(this.sightings).length;
      if (now > progress) [progress, since] = [now, Date.now()];
      await sleep(20);
    }
    await chaos.finish();
    await Promise.all([looking, ...[...system.slaves, system.cramped].map((slave) => slave?.kill())]);
    await proxy.drain();
  }

  async evidence() {
    const { system, proxy, chaos, wanted, sightings } = this;
    let remains;
    const isTidy = async () => {
      await this.look();
      const [extra, builds] = [this.builds.filter(isExtra), this.builds.filter((it) => !isExtra(it))];
      remains = { ...(await remainsOf(system)), extra, builds, statuses: this.surroundings.statuses };
      return [...leaks(remains), ...openStatuses(remains)].length === 0 || sleep(this.options.timeout / 8);
    };
    // Clearing up takes a few sweeps. What is left after this, the checker reports.
    await until('the master to clear up', isTidy, 60 + this.options.timeout / 250).catch(
      (error) => remains ?? Promise.reject(error),
    );
    const { exchanges } = proxy;
    const builds = await buildsOf(system, remains.builds);
    const runs = runsOf(system, exchanges);
    const course = { events: chaos.events, crashes: system.crashes, timeout: this.options.timeout };
    return { ...remains, ...course, builds, runs, exchanges, wanted, sightings };
  }
}

function figuresOf({ builds, extra, runs, exchanges, events, statuses }, proxy) {
  const done = events.filter(({ kind, name }) => !['deletePod', 'fillDisk'].includes(kind) || name);
  return {
    phases: countBy(builds.map(({ status }) => status.phase)),
    attempts: builds.reduce((sum, { status }) => sum + (status.attempt ?? 0), 0),
    setbacks: countBy([...builds, ...extra].flatMap(({ status }) => status.setbacks ?? []).map(({ reason }) => reason)),
    statuses: Object.keys(statuses).length,
    inPods: runs.filter(({ slave }) => !slave.startsWith('slave-')).length,
    logLines: builds.flatMap(({ logs }) => logs.flat()).length,
    attachments: builds.flatMap(({ attachments }) => Object.keys(attachments)).length,
    requests: exchanges.length,
    mistreated: Object.values(proxy.counts).reduce((sum, count) => sum + count, 0),
    ...countBy(done.map(({ kind }) => kind).sort()),
  };
}

/** Gives the faults and figures. Unless it has passed, its directory is kept, with the evidence and all logs. */
export async function faultRun(options) {
  const dir = mkdtempSync(path.join(tmpdir(), 'bitten-faults-'));
  const teardowns = [];
  const run = new Run({ teardown: (step) => teardowns.unshift(step) }, dir, options);
  const tearDown = async () => {
    for (const step of teardowns.splice(0))
      await Promise.resolve(step()).catch((error) => console.error(error.message));
  };
  // The S3 server has a process group of its own, and a frozen master would never see the signal.
  const interrupt = () => void tearDown().then(() => process.exit(1));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  const began = Date.now();
  const result = { faults: [], dir };
  try {
    await run.start();
    await run.work();
    const evidence = await run.evidence();
    writeFileSync(path.join(dir, 'evidence.json'), JSON.stringify(evidence));
    result.faults.push(...check(evidence));
    result.figures = { seconds: Math.round((Date.now() - began) / 1000), ...figuresOf(evidence, run.proxy) };
  } catch (error) {
    result.faults.push(`the run broke off: ${error.stack}`, ...run.system.crashes);
  }
  process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  await tearDown();
  if (result.faults.length === 0) rmSync(dir, { recursive: true });
  return result;
}
