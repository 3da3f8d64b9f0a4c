import t from 'tap';
import { run } from './support/cluster.js';

t.test('the benchmarks run, and give a figure for each target', async (t) => {
  const output = await run(process.execPath, ['bench/cluster/main.js', '--quick']);
  t.equal(output.match(/^\|.*\| \d[\d.,]* \| at (least|most) .*\|$/gm)?.length, 3, output);
  t.equal(output.match(/^\| (Cold|Warm) pod.*\| \d[\d.,]* \| +\|$/gm)?.length, 2);
  t.match(output, /^\| A build of one step \|( \d+\.\d \|)+$/m);
});
