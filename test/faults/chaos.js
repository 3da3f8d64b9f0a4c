/** The large faults. They are placed by how many builds have started, so a slow machine gets as many as a fast one. */
import { setTimeout as sleep } from 'node:timers/promises';

/** In a run of 500 builds. */
const COUNTS = {
  killMaster: 8,
  freezeMaster: 3,
  restartApi: 2,
  killSlave: 25,
  cutOffSlave: 10,
  deletePod: 3,
  cancel: 15,
  loseSource: 8,
  fillDisk: 4,
  jumpClock: 6,
};
/** These wait for each other, so that a master is never asked to start without its API server. */
const IN_TURN = ['killMaster', 'freezeMaster', 'restartApi'];

export class Chaos {
  /** What was done, with its times. */
  events = [];
  #turn = Promise.resolve();
  #running = [];
  #shift = 0;
  #diskTurn = Promise.resolve();

  constructor({ random, system, proxy, surroundings, options }) {
    Object.assign(this, { random, system, proxy, surroundings, timeout: options.timeout });
    // An S3 server refuses a request whose time is 15 minutes off.
    this.leap = options.store === 'kubernetes' ? 600_000 : 3600_000;
    const applies = (kind) =>
      ({ restartApi: options.store === 'kubernetes', deletePod: options.pods > 0 })[kind] ?? true;
    this.plan = Object.entries(COUNTS)
      .filter(([kind]) => applies(kind))
      .flatMap(([kind, usual]) => {
        const count = Math.ceil((usual * options.builds) / 500);
        const placeOf = (index) => Math.ceil(((index + random()) / count) * options.builds * 0.85);
        return Array.from({ length: count }, (_, index) => ({ kind, after: placeOf(index) }));
      })
      .sort((a, b) => a.after - b.after);
  }

  /** Whether large faults are waiting their turn. */
  get isBehind() {
    return this.#running.filter(({ kind, done }) => IN_TURN.includes(kind) && !done).length > 1;
  }

  /** Starts what is due. */
  advance() {
    while (this.plan[0]?.after <= this.proxy.started.size) {
      const { kind } = this.plan.shift();
      const act = async () => {
        const event = { kind, from: Date.now() };
        this.events.push(event);
        await this[kind](event);
        event.to = Date.now();
      };
      const work = IN_TURN.includes(kind) ? (this.#turn = this.#turn.then(act)) : act();
      const entry = { kind };
      entry.work = work.catch((error) => (this.error ??= error)).then(() => (entry.done = true));
      this.#running.push(entry);
    }
    if (this.error) throw this.error;
  }

  async finish() {
    this.over = true;
    await Promise.all(this.#running.map(({ work }) => work));
    this.advance();
  }

  async killMaster(event) {
    const index = this.random.between(0, this.system.masters.length - 1);
    event.name = this.system.masters[index].name;
    await this.system.masters[index].kill();
    await this.system.startMaster(index);
    // It should get some work done before the next one dies.
    await sleep(1000);
  }

  /** It wakes with an old cache, old requests, and perhaps in the belief that it leads. */
  async freezeMaster(event) {
    const { name, child } = this.random.pick(this.system.masters);
    event.name = name;
    child.kill('SIGSTOP');
    await sleep(this.random.between(1000, this.timeout * 0.6));
    child.kill('SIGCONT');
  }

  restartApi() {
    return this.system.restartApiServer();
  }

  async killSlave(event) {
    const index = this.random.between(0, this.system.slaves.length - 1);
    const slave = this.system.slaves[index];
    event.name = slave.name;
    this.system.startSlave(index, this.proxy.url);
    await slave.kill();
  }

  /** For long enough to lose its build, so that it comes back as a former owner. */
  cutOffSlave(event) {
    event.name = this.random.pick(this.system.slaves).name;
    this.proxy.cutOff(event.name, this.timeout * 1.6);
  }

  /** The next pod to finish a step. */
  async deletePod(event) {
    const isOfPod = ({ kind, slave }) => kind === 'steps' && !slave?.startsWith('slave-');
    for (let seen = this.proxy.exchanges.length; !this.over; await sleep(50)) {
      const found = this.proxy.exchanges.slice(seen).find(isOfPod);
      seen = this.proxy.exchanges.length;
      if (!found || this.events.some(({ name }) => name === found.slave)) continue;
      event.name = found.slave;
      return this.system.space.delete('Pod', found.slave, { gracePeriodSeconds: 0 }).catch(() => undefined);
    }
  }

  async loseSource() {
    this.surroundings.outages++;
    await sleep(this.random.between(1000, 4000));
    this.surroundings.outages--;
  }

  /** When its slave has next got a recipe, and for long enough that it must stop asking. */
  fillDisk(event) {
    const { cramped } = this.system;
    const length = this.random.between(3000, 6000);
    const fill = async () => {
      const seen = this.proxy.exchanges.length;
      const hasBegun = () => this.proxy.exchanges.slice(seen).some((it) => it.hasRecipe && it.slave === cramped.name);
      while (!this.over && !hasBegun()) await sleep(20);
      if (this.over) return;
      Object.assign(event, { name: cramped.name, from: Date.now() });
      cramped.fill();
      await sleep(length);
      cramped.free();
    };
    return cramped && (this.#diskTurn = this.#diskTurn.then(fill));
  }

  /** The masters' clock: to before the real time, to after it, or back to it. */
  jumpClock(event) {
    const before = this.#shift;
    event.shift = this.#shift = this.random.pick([-this.leap, 0, this.leap].filter((shift) => shift !== before));
    return this.surroundings.clock.jump(event.shift - before);
  }

  async cancel(event) {
    event.build = this.random.pick([...this.proxy.started].slice(-5));
    const response = await this.system.request(`builds/${event.build}/cancel`, { method: 'POST' }).catch(() => ({}));
    if (response.ok) event.phase = (await response.json().catch(() => ({}))).status?.phase;
  }
}
