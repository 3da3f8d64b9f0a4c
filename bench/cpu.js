/** Where the machine's CPU time goes, from Linux's /proc. */
import { readdirSync, readFileSync } from 'node:fs';

const TICK = 10;
const PROGRAMS = [
  [/^\S*kube-apiserver /, 'API server'],
  [/^\S*etcd /, 'etcd'],
  [/^\S*(kube-|kubelet|containerd|coredns)/, 'Rest of Kubernetes'],
  [/bitten(\.js)? (serve|operator) /, 'Master'],
  [/^bitten-slave|bitten-slave\.cjs /, 'Slaves'],
];
const [STEPS, BENCHMARK] = ["Steps' programs", 'Benchmark'];
const ORDER = [...PROGRAMS.map(([, name]) => name), STEPS, BENCHMARK];

/** Milliseconds so far, as `[program, pid, time]`. */
function* times() {
  for (const pid of readdirSync('/proc').filter(Number)) {
    try {
      const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
      const program = Number(pid) === process.pid ? BENCHMARK : PROGRAMS.find(([name]) => name.test(command))?.[1];
      if (!program) continue;
      const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
      const [user, system, childrenUser, childrenSystem] = fields.slice(11, 15).map((ticks) => TICK * ticks);
      yield [program, pid, user + system];
      if (program === 'Slaves') yield [STEPS, pid, childrenUser + childrenSystem];
    } catch {
      // It has ended.
    }
  }
}

/** Adds up the CPU time of each program during some pieces of work. */
export class CpuProfile {
  #spent = new Map();
  #units = 0;

  /** `units` is how many steps, builds or writes the work holds. */
  async during(units, work) {
    const before = new Map([...times()].map(([program, pid, time]) => [program + pid, time]));
    const result = await work();
    for (const [program, pid, time] of times())
      this.#spent.set(program, (this.#spent.get(program) ?? 0) + time - (before.get(program + pid) ?? 0));
    this.#units += units;
    return result;
  }

  /** The head and rows of a table, from `{work: profile}`. */
  static table(profiles) {
    const programs = ORDER.filter((name) => Object.values(profiles).some((profile) => profile.#spent.has(name)));
    const row = ([work, profile]) => [
      work,
      ...programs.map((name) => ((profile.#spent.get(name) ?? 0) / profile.#units).toFixed(1)),
    ];
    return [['CPU milliseconds', ...programs], Object.entries(profiles).map(row)];
  }
}
