import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { serve } from '../support/master.js';
import { gitRepository, scratch } from '../support/repository.js';
import { build, configuration, platform, recipe, sourceOf } from '../support/resources.js';

const master = await serve(t, [platform()], { slaves: 3 });
master.retireAfterEach();
const FILES = ['a.t', 'b c.t', 'd.t', 'e.t'];

/** A runner whose files are scripts. Each is one test, and covers one line of four. */
const RUNNER = `
  echo '<testsuite>' > r.xml; echo 'SF:app.js' > c.info; for n in 1 2 3 4; do echo "DA:$n,0"; done >> c.info
  while read -r f; do
    echo "$f" >> "$NOTES/ran"; echo "running $f"
    . "./$f"; if $passes; then body=; else body='<failure message="no"/>'; fi
    echo "<testcase name='$f works' file='$f' time='$seconds'>$body</testcase>" >> r.xml; echo "DA:$line,1" >> c.info
  done < "$BITTEN_TESTS"
  echo '</testsuite>' >> r.xml; echo end_of_record >> c.info`;
const LINT = `echo '<checkstyle><file name="app.js"><error line="1" severity="error"/></file></checkstyle>' > l.xml`;
const STEPS = [
  { id: 'get', checkout: {}, run: LINT, reports: [{ format: 'checkstyle', file: 'l.xml' }], attach: ['l.xml'] },
  {
    id: 'test',
    tests: ['*.t'],
    run: RUNNER,
    reports: [
      { format: 'junit', file: 'r.xml' },
      { format: 'lcov', file: 'c.info' },
    ],
    attach: ['r.xml'],
  },
  { id: 'release', run: 'echo release >> "$NOTES/later"; echo $BITTEN_WHOLE > app', attach: ['app'] },
  { id: 'tidy', always: true, run: 'echo tidy >> "$NOTES/later"' },
];
const script = (line, body = 'true', seconds = 100) =>
  `line=${line} seconds=${seconds} passes=true; { ${body}; } || passes=false`;
const WAITS = 'touch "$NOTES/waiting"; until [ -e "$NOTES/go" ]; do sleep 0.05; done';

async function project(name, spec, files = {}, steps = STEPS) {
  const [repository, notes] = [gitRepository(), scratch()];
  repository.commit({ ...Object.fromEntries(FILES.map((file, index) => [file, script(index + 1)])), ...files });
  const own = { recipe: { name }, source: sourceOf(repository), env: [{ name: 'NOTES', value: notes }], ...spec };
  await master.apply(recipe(steps, name), configuration(own, name));
  const isOwn = (each) => each.spec.configuration === name;
  return {
    repository,
    first: await master.build((each) => isOwn(each) && !each.spec.shard),
    pushed: (revision) => master.built(revision, (each) => isOwn(each) && !each.spec.shard),
    shards: (whole) => master.builds(({ metadata }) => metadata.ownerReferences?.[0].name === whole.metadata.name),
    note: (file) => writeFileSync(`${notes}/${file}`, ''),
    has: (file) => existsSync(`${notes}/${file}`),
    take(file) {
      const lines = readFileSync(`${notes}/${file}`, 'utf8').split('\n').slice(0, -1);
      writeFileSync(`${notes}/${file}`, '');
      return lines;
    },
  };
}

const get = ({ metadata }, route = '') => master.api(`builds/${metadata.name}/${route}`);
const stepsOf = ({ status }) => status.steps.map(({ id, status }) => `${id} ${status}`);

await t.test('a split build is one build, whose later steps run once', async (t) => {
  const { first, shards, take, repository, pushed } = await project(
    'split',
    { shards: 2, maxConcurrent: 1 },
    {
      'e.t': script(4, 'true', 900),
    },
  );
  const whole = await master.ended(first);
  t.match(whole.status, { phase: 'Succeeded', message: '4 steps passed; 4 of 4 tests passed' });
  t.strictSame(take('ran').sort(), FILES);
  t.strictSame(take('later'), ['release', 'tidy']);
  t.match(whole.status.reports, { test: { total: 4 }, coverage: { lines: 4, covered: 4 }, lint: { problems: 1 } });
  t.match(whole.status.attachments.map(({ name }) => name).join(), /^app,l\.xml,r\.xml,shard-[12]\/r\.xml$/);
  t.equal(await get(whole, 'attachments/app'), `${whole.status.number}\n`);
  t.match(await get(whole, 'log'), /Shard 1 of 2 [^]*running a\.t[^]*Shard 2 of 2 [^]*running b c\.t/);
  t.strictSame((await shards(whole)).map(({ spec }) => spec.shard.index).sort(), [0, 1]);
  const { items } = await master.api('builds?configuration=split&order=newest');
  t.strictSame(
    items.map(({ metadata }) => metadata.name),
    [whole.metadata.name],
  );

  const failed = await pushed(repository.commit({ 'd.t': script(3, 'false') }));
  t.match(failed.status, { phase: 'Failed', reason: 'TestsFailed', previous: { build: whole.metadata.name } });
  t.match(failed.status.reports.test.items[0], { name: 'd.t works', verdict: 'new' });
  t.strictSame(stepsOf(failed), ['get success', 'test failure', 'tidy success']);
  t.strictSame(take('later'), ['tidy']);
  const ran = (await get(failed, 'log')).match(/(?<=running ).*/g);
  t.strictSame(ran, ['e.t', 'd.t', 'a.t', 'b c.t'], 'the long file is alone, and the changed one is first');
});

await t.test('a failure shows at once, and a lost shard is run again alone, also after a restart', async (t) => {
  const dies = '[ -e "$NOTES/lost" ] || { touch "$NOTES/lost"; ' + WAITS + '; }';
  const { first, shards, take, has, note } = await project(
    'lost',
    { shards: 2 },
    {
      'a.t': script(1, 'false'),
      'e.t': script(4, dies),
    },
  );
  const running = await master.until('a failed shard', async () => {
    const current = await get(first);
    return has('waiting') && current.status.shards[0].phase === 'Failed' && current;
  });
  t.match(running.status, { phase: 'Running', message: /^2 shards: 1 failed, 1 \w+\. Shard 1: Step test failed/ });
  await master.worker.stop();
  await master.restart();
  master.worker = master.slave(['--slots', '3']);
  note('go');
  const whole = await master.ended(first);
  t.match(whole.status, { phase: 'Failed', reports: { test: { total: 4, failure: 1 } } });
  t.strictSame(take('ran').sort(), ['a.t', 'b c.t', 'b c.t', 'd.t', 'e.t', 'e.t']);
  t.strictSame((await shards(whole)).map(({ status }) => status.attempt).sort(), [1, 2]);
});

await t.test('an empty shard runs nothing, and cancelling and pruning take the shards along', async (t) => {
  const steps = [STEPS[0], { ...STEPS[1], tests: ['{a,d}.t'] }];
  const spec = { shards: 3, retention: { builds: 1 } };
  const { first, shards, take, has, note } = await project('few', spec, { 'a.t': script(1, WAITS) }, steps);
  await master.until(
    'two shards to pass',
    async () => has('waiting') && /2 passed/.test((await get(first)).status.message),
  );
  await master.api(`builds/${first.metadata.name}/cancel`, { json: {} });
  const whole = await master.until('its steps', async () => (await get(first)).status.steps && get(first));
  t.strictSame(
    whole.status.shards.map(({ phase }) => phase),
    ['Cancelled', 'Succeeded', 'Succeeded'],
  );
  t.match(await get(whole, 'log'), /running d\.t[^]*nothing to do here/);
  t.strictSame(take('ran').sort(), ['a.t', 'd.t']);

  note('go');
  const { items } = await master.api(`builds/${whole.status.shards[1].build}/rebuild`, { json: {} });
  t.match((await master.ended(items[0])).status, { phase: 'Succeeded', reports: { test: { total: 2 } } });
  await master.until('the old shards to go', async () => (await shards(whole)).length === 0);
});

await t.test('without shards, failed files come first, and a search runs only its files', async (t) => {
  const { first, take } = await project('one', {}, { 'd.t': script(3, 'false') }, STEPS.slice(0, 2));
  await master.ended(first);
  t.strictSame(take('ran'), FILES);
  await master.ended(await master.force('one'));
  t.strictSame(take('ran'), ['d.t', 'a.t', 'b c.t', 'e.t']);
  await master.apply(build('narrow', { configuration: 'one', trigger: 'bisect', search: { files: ['e.t'] } }));
  await master.ended('narrow');
  t.strictSame(take('ran'), ['e.t']);

  await master.apply(build('forged', { configuration: 'one', shard: { index: 0, count: 2 } }));
  t.match((await master.ended('forged')).status, { phase: 'Errored', message: /^Only the master makes shards/ });
});
