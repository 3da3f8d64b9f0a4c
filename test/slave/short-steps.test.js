// What the `inline` extension lets a slave leave out.
import t from 'tap';
import { ALL_FEATURES, scriptedMaster } from '../support/scripted-master.js';
import { recipeOf, runSlave, shell } from '../support/slave-process.js';

const features = `${ALL_FEATURES}, inline`;

t.test('only a short log of a plain pass goes with its result', async (t) => {
  const master = await scriptedMaster(t, { features });
  const report = `${shell("echo '<r/>' | tee r")}<report category="lint" file="r"/>`;
  const build = master.queue(
    recipeOf(shell(String.raw`printf '\033[1mé\033[0m\n\n'`), shell('seq 5000'), report, shell('echo no; false')),
  );
  await runSlave(t, ['-s', master.url]);
  const [short, ...others] = build.results.map(({ output }) => output && Buffer.from(output, 'base64').toString());
  // On a busy machine, even the first may have taken long enough to be streamed.
  t.equal(short ?? build.logs[0], 'i\x1b[1mé\x1b[0m\ni\n');
  t.same(others, [undefined, undefined, undefined]);
  t.match(build.logs.slice(1), [/^i1\n[^]*i5000\n$/, /^i<r\/>\n/, /^ino\n$/]);
  t.equal(master.count('GET /builds/1'), 1, 'a recipe that did not come with the poll is asked for');
});
