/** Pods and the API server, on the real cluster with the chart installed: `npm run bench -- cluster`. */
import { printTable, scoped } from '../measure.js';
import { podBurst, podStarts } from './pods.js';
import { externalBuilds } from './writes.js';

const sizes = process.argv.includes('--quick')
  ? { pods: 1, burst: 2, builds: 8, idle: 1, runs: 1, settle: 0 }
  : { pods: 7, burst: 20, builds: 200, idle: 30, runs: 5, settle: 3000 };

const { rows, cpu } = await scoped((scope) => externalBuilds(scope, sizes));
// Pods go last, as the kubelet's Events about them would be counted.
rows.push(...(await scoped((scope) => podStarts(scope, sizes))));
rows.push(await scoped((scope) => podBurst(scope, sizes)));
printTable(['On the cluster', 'Measured', 'Against', 'Ratio', 'Target'], rows);
printTable(...cpu);
process.exit(0);
