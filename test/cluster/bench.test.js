import t from 'tap';
import { run } from './support/cluster.js';

t.test('the benchmarks run, and give a figure for each target', async (t) => {
  const output = await run(process.execPath, ['bench/cluster/main.js', '--quick']);
  t.equal(output.match(/^\|.*\| \d[\d.,]* \| at (least|most) .*\|$/gm)?.length, 4, output);
  t.match(output, /^\| A build of one step \|( \d+\.\d \|)+$/m);
});
