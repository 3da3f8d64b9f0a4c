// The benchmarks. docs/performance.md gives the method and the figures.
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { parseArgs } from 'node:util';
import { nextCommit, restoring } from './caches.js';
import { largeCheckout } from './checkout.js';
import { compare } from './compare.js';
import { culprits } from './culprits.js';
import { longHistory } from './history.js';
import { printTable } from './measure.js';
import { idlePolls, waitingSlaves } from './polls.js';
import { warmPush } from './push/warm.js';
import { testHistory } from './records.js';
import { evenShards, splitBuild } from './shards.js';
import { largeResults } from './sizes.js';

const growth =
  (...measures) =>
  async (options) => {
    const rows = [];
    for (const measure of measures) rows.push(...(await measure(options)));
    printTable(['Growth', 'Measured', 'Against', 'Ratio', 'Target'], rows);
  };

/** What needs the cluster's network is a process of its own. */
const onCluster = (script, quick, ...args) =>
  execFileSync('test/cluster/run', ['--exec', 'node', script, ...(quick ? ['--quick'] : []), ...args], {
    stdio: 'inherit',
  });

const PARTS = {
  push: warmPush,
  buildbot: compare,
  polls: growth(idlePolls, waitingSlaves),
  sizes: growth(largeResults),
  history: growth(longHistory),
  records: growth(testHistory),
  checkout: growth(largeCheckout),
  caches: growth(restoring),
  mirrors: growth(nextCommit),
  shards: growth(splitBuild),
  plans: growth(evenShards),
  culprits,
  cluster: ({ quick }) => onCluster('bench/cluster/main.js', quick),
  podpush: ({ quick, runs, queue }) => onCluster('bench/push/pod.js', quick, `--runs=${runs}`, `--queue=${queue}`),
};
const DEFAULT_PARTS = [
  'push',
  'buildbot',
  'polls',
  'sizes',
  'history',
  'records',
  'checkout',
  'caches',
  'mirrors',
  'shards',
  'plans',
  'culprits',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    quick: { type: 'boolean' },
    runs: { type: 'string' },
    seed: { type: 'string', multiple: true },
    timings: { type: 'string' },
    'gitea-queue': { type: 'string' },
  },
});
const options = {
  quick: values.quick,
  seeds: values.seed,
  timings: values.timings,
  queue: values['gitea-queue'] ?? (values.quick ? 'channel' : 'level'),
  runs: Number(values.runs ?? (values.quick ? 1 : 3)),
};
const isValid = Number.isInteger(options.runs) && options.runs > 0 && ['level', 'channel'].includes(options.queue);
if (!isValid || positionals.some((part) => !Object.hasOwn(PARTS, part))) {
  console.error(
    `usage: npm run bench -- [--quick] [--runs N] [--seed N]... [--timings FILE] [--gitea-queue level | channel] [${Object.keys(PARTS).join(' | ')}]...`,
  );
  process.exit(2);
}

console.log(`${availableParallelism()} cores of ${cpus()[0].model}, load ${loadavg()[0]}, Node ${process.version}`);
if (options.quick) console.log('A quick run shows only that the benchmarks work. Its figures mean nothing.');
for (const part of positionals.length > 0 ? positionals : DEFAULT_PARTS) await PARTS[part](options);
