import t from 'tap';
import { MAX_LOG_CHUNK } from '#src/protocol/log.js';
import { ALL_FEATURES, scriptedMaster } from '../support/scripted-master.js';
import { isAlive, recipeOf, runRecipe, runSlave, shell, startSlave } from '../support/slave-process.js';
import { until } from '../support/wait.js';

const linux = process.platform === 'linux' ? {} : { skip: 'needs /proc' };
/** Starts `sleep` in a session of its own, with no parent, and prints its id. */
const DAEMON = `"${process.execPath}" -e '
  const child = require("child_process").spawn("sleep", ["600"], { detached: true, stdio: "ignore" });
  child.unref();
  console.log("pid " + child.pid)'`;
const pidsIn = (text = '') => [...text.matchAll(/pid (\d+)/g)].map((match) => match[1]);

t.test('a background child serves later steps, and is gone when the build ends', { ...linux }, async (t) => {
  const server = '(while :; do echo tick; touch beat; sleep 0.05; done) & echo pid $!';
  const twoBeats = 'for i in 1 2; do rm -f beat; until test -e beat; do sleep 0.05; done; done';
  const run = await runRecipe(t, recipeOf(shell(`${server}; ${DAEMON}`), shell(twoBeats, 'timeout="60"')));
  t.equal(run.status, 0);
  t.same(pidsIn(run.output).map(isAlive), [false, false]);
});

t.test('a timeout kills its own tree, and no other', { ...linux }, async (t) => {
  const recipe = recipeOf(
    shell('sleep 600 & echo $! > other') +
      shell('trap "" TERM; env -i sleep 600 & echo $! > stubborn; wait', 'timeout="2"') +
      shell('for name in other stubborn; do grep -s "^State:.[RSD]" /proc/$(cat $name)/status > $name || :; done'),
  );
  const run = await runRecipe(t, recipe);
  t.match(run, { status: 1, output: /sh timed out after 2 s/ });
  t.match(run.read('other'), /^State/);
  t.equal(run.read('stubborn'), '');
});

for (const how of ['SIGTERM', 'SIGINT', 'disconnect', 'cancel']) {
  t.test(`${how} kills the step and posts no result`, { ...linux }, async (t) => {
    const master = await scriptedMaster(t, { features: ALL_FEATURES });
    const build = master.queue(recipeOf(shell(`${DAEMON}; echo pid $$; sleep 600`), shell('true')));
    const slave = startSlave(t, ['--single', master.url], { ipc: how === 'disconnect' });
    await until('the live log', () => pidsIn(build.logs[0]).length === 2);
    if (how === 'cancel') build.cancel();
    else if (how === 'disconnect') slave.child.disconnect();
    else slave.child.kill(how);
    t.equal(await slave.exited, 0);
    t.same(pidsIn(build.logs[0]).map(isAlive), [false, false]);
    t.same(build.results, []);
    t.equal(build.handedBack, how === 'cancel' ? 0 : 1);
  });
}

t.test('a program can open its output by name, and gets none of an earlier one', { ...linux }, async (t) => {
  const master = await scriptedMaster(t, { features: ALL_FEATURES });
  const noisy = '(until test -e go; do sleep 0.05; done; echo late; touch done) &';
  const quiet = 'touch go; until test -e done; do sleep 0.05; done; echo out > /dev/stdout';
  const build = master.queue(recipeOf(shell(noisy), shell(quiet), shell('echo err > /dev/stderr')));
  await runSlave(t, ['-s', master.url]);
  t.same(build.logs.slice(1), ['iout\n', 'eerr\n']);
});

t.test('no pipe is leaked, whether or not a program could be started', { ...linux }, async (t) => {
  // The pause lets the slave close its copies of the program's own ends.
  const count = (file) => shell(`sleep 0.5; ls -l /proc/$PPID/fd | grep -cF .pipe- > ${file}`);
  const mixed = `<sh:exec executable="absent"/>${shell('head -c 200000 /dev/zero; exit 3')}`.repeat(10);
  const run = await runRecipe(t, recipeOf(mixed + count('before') + mixed + count('after')));
  t.ok(Number(run.read('before')) > 0);
  t.equal(run.read('after'), run.read('before'));
});

t.test("without mkfifo, Node's pipes do", async (t) => {
  const master = await scriptedMaster(t, { features: ALL_FEATURES });
  const node = (code) => `<sh:exec executable="${process.execPath}" args="-e ${code}"/>`;
  const build = master.queue(
    recipeOf(node('console.log(1)'), node('console.error(2)'), '<sh:exec executable="absent"/>'),
  );
  await runSlave(t, ['-s', master.url], { env: { PATH: '/nonexistent' } });
  t.same(build.logs, ['i1\n', 'e2\n']);
  t.match(build.results[2].errors, [{ message: /could not be started/ }]);
});

t.test('errors carry their kind, and no arguments', async (t) => {
  const master = await scriptedMaster(t);
  const commands = `${shell('exit 3')}${shell('kill -9 $$')}<sh:exec executable="absent" args="--password hush"/>
    <report format="junit" file="j.xml"/>`;
  const junit = shell(`echo '<testsuite><testcase name="a"><failure/></testcase></testsuite>' > j.xml`);
  const build = master.queue(recipeOf(junit + commands));
  const { output } = await runSlave(t, ['-sv', master.url]);
  t.match(build.results[0].errors, [
    { kind: 'exit', message: 'sh exited with status 3', generator: 'http://bitten.edgewall.org/tools/bitten#run' },
    { kind: 'other', message: 'sh was killed by SIGKILL' },
    { kind: 'other', message: /^absent could not be started: .*not found$/ },
    { kind: 'tests' },
  ]);
  t.match(output, 'Running absent --password ***');
});

t.test('a streamed log keeps colour and blank lines, and one in XML is cleaned', async (t) => {
  const recipe = recipeOf(shell(String.raw`printf '\033[31mred\033[0m  \n\n\033]0;title\007<&\001\377\n'; pwd -P`));
  const [ours, original] = [await scriptedMaster(t, { features: ALL_FEATURES }), await scriptedMaster(t)];
  const [streamed, posted] = [ours.queue(recipe), original.queue(recipe)];
  await runSlave(t, ['--no-loop', ours.url, original.url]);
  t.equal(streamed.logs[0], 'i\x1b[31mred\x1b[0m\ni\ni<&\ufffd\ni\n');
  t.same(streamed.results[0].lines, []);
  t.same(posted.results[0].lines, ['info red', 'info <&\ufffd']);
});

t.test('long lines and long logs arrive whole', async (t) => {
  const script =
    'process.stdout.write("€😀".repeat(1.5e6) + "\\n" + Array.from({ length: 1e5 }, (_, i) => i).join("\\n"))';
  const recipe =
    recipeOf(`<sh:exec executable="${process.execPath}" args="-e '${script.replaceAll('"', '&quot;')}'" output="out"/>
    ${shell('wc -l < out | tr -d " "')}`);
  const numbers = [...Array(1e5).keys(), 100001].join('');
  const [ours, original] = [await scriptedMaster(t, { features: ALL_FEATURES }), await scriptedMaster(t)];
  const streamed = ours.queue(recipe);
  await runSlave(t, ['-s', ours.url]);
  t.ok(streamed.logs[0].replace(/^i|\n/gm, '') === '€😀'.repeat(1.5e6) + numbers);
  const chunks = ours.requests.filter(({ line }) => line.endsWith('/log/')).map(({ body }) => body);
  t.ok(chunks.every((chunk) => chunk.endsWith('\n') && Buffer.byteLength(chunk) <= MAX_LOG_CHUNK));

  const posted = original.queue(recipeOf(shell('i=0; while [ $i -lt 20000 ]; do echo "é $i"; i=$((i+1)); done')));
  await runSlave(t, ['-s', original.url]);
  t.ok(posted.results[0].lines.join() === Array.from({ length: 20000 }, (_, i) => `info é ${i}`).join());
});
