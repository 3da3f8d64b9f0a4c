// npm run test:faults -- --help
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync } from 'node:fs';
import path from 'node:path';
import { InvalidArgumentError, Option, program } from 'commander';
import { faultRun } from './run.js';
import { SLAVE_IMAGE } from './system.js';
import { COMMITS } from './workload.js';

const ROOT = path.join(import.meta.dirname, '../..');
const CLUSTER = path.join(ROOT, 'test/cluster/cluster');
const SHOWN_FAULTS = 30;
/** Short, so that builds are taken from slaves all through the run; but on Kubernetes every heartbeat is a write. */
const SLAVE_TIMEOUTS = { embedded: 8, kubernetes: 30 };

const multipleOf = (step) => (text) => {
  if (/^\d+$/.test(text) && text % step === 0) return Number(text);
  throw new InvalidArgumentError(step > 1 ? `It must be a multiple of ${step}.` : 'It must be a whole number.');
};

const options = program
  .name('npm run test:faults --')
  .description('Builds while masters, slaves and requests fail, and checks that nothing is lost: see docs/faults.md')
  .option('--seed <seed...>', 'a run is made for each', ['1'])
  .addOption(new Option('--store <store...>').choices(['embedded', 'kubernetes']).default(['embedded', 'kubernetes']))
  .option('--builds <count>', 'how many builds', multipleOf(COMMITS), 500)
  .option('--slaves <count>', 'how many slaves', multipleOf(1), 20)
  .option('--pods <count>', 'how many of the builds run in pods, on Kubernetes', multipleOf(COMMITS), 20)
  .option('--slave-timeout <seconds>', "the masters' (default: 8 embedded, 30 on Kubernetes)", multipleOf(1))
  .option('--no-checkouts', 'leave out the builds that check the source out')
  .parse()
  .opts();
const onKubernetes = options.store.includes('kubernetes');
if (options.slaves === 0 || options.builds <= (onKubernetes ? options.pods : 0))
  program.error('There must be a slave, and more --builds than --pods.');

function command(file, args, stdio = 'inherit') {
  const { status, stdout } = spawnSync(file, args, { cwd: ROOT, stdio, encoding: 'utf8' });
  if (status !== 0) throw new Error(`${path.basename(file)} ${args[0] ?? ''} failed`);
  return stdout;
}

/** Runs this program again on a cluster's network: that of CLUSTER_STATE if it is up, or else a new one. */
function enterCluster() {
  const isOurs = !process.env.CLUSTER_STATE || !existsSync(path.join(process.env.CLUSTER_STATE, 'init'));
  command(path.join(ROOT, 'test/tools/versitygw'), [], ['ignore', 'ignore', 'inherit']);
  if (isOurs) process.env.CLUSTER_STATE = mkdtempSync('/var/tmp/bitten-cluster.');
  // An interrupt reaches the run too, and this process must outlive it to take the cluster down.
  process.on('SIGINT', () => undefined);
  try {
    if (isOurs) for (const step of ['install', 'up']) command(CLUSTER, [step]);
    if (
      options.pods > 0 &&
      !command(CLUSTER, ['run', 'kubectl', 'get', 'nodes', '-o', 'json'], 'pipe').includes(SLAVE_IMAGE)
    )
      command(CLUSTER, ['image', SLAVE_IMAGE, '--quiet', '--file', 'slave-image/Dockerfile', '.']);
    return spawnSync(CLUSTER, ['run', ...process.argv], { stdio: 'inherit' }).status ?? 1;
  } finally {
    if (isOurs) command(CLUSTER, ['down']);
  }
}

async function runAll() {
  let status = 0;
  for (const store of options.store) {
    const address =
      store === 'kubernetes' ? command(process.env.CLUSTER_DRIVER, ['address'], 'pipe').trim() : undefined;
    const timeout = (options.slaveTimeout || SLAVE_TIMEOUTS[store]) * 1000;
    for (const seed of options.seed) {
      const { faults, figures, dir } = await faultRun({
        ...options,
        store,
        seed,
        address,
        timeout,
        pods: address ? options.pods : 0,
      });
      console.log(
        `${faults.length > 0 ? 'FAILED' : 'passed'}: ${store}, seed ${seed} ${JSON.stringify(figures ?? {})}`,
      );
      if (faults.length === 0) continue;
      for (const fault of faults.slice(0, SHOWN_FAULTS)) console.log(`  ${fault}`);
      console.log(`  ${faults.length} in all. The logs and the evidence are in ${dir}`);
      status = 1;
    }
  }
  return status;
}

process.exit(onKubernetes && !process.env.CLUSTER_DRIVER ? enterCluster() : await runAll());
