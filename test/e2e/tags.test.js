import t from 'tap';
import { serve } from '../support/master.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, recipe, secret, sourceOf } from '../support/resources.js';

const SHOW = 'echo "branch=[$BITTEN_BRANCH] tag=[$BITTEN_TAG] key=[${KEY:+set}]"';

t.test('each new tag is built once, and only it gets the release step and key', async (t) => {
  const repo = gitRepository();
  const first = repo.commit();
  repo.git('tag', 'v0');
  repo.git('tag', 'old');
  const release = { tags: ['v*'] };
  const env = [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'deploy', key: 'key' } }, if: release }];
  const watching = (tags) => configuration({ source: sourceOf(repo, { tags, branches: ['main', 'v*'] }), env });
  const steps = [
    { id: 'test', run: SHOW, if: { events: ['push', 'tag'] } },
    { id: 'release', run: 'true', if: release },
  ];
  const master = await serve(t, [platform(), recipe(steps), secret('deploy', { key: 'the-key' }), watching(['v*'])], {
    slaves: 1,
  });
  const summary = async (build) => {
    const { status } = await master.ended(build);
    return [
      status.steps.map(({ id }) => id),
      /^.*branch=\[(?!\$).*/m.exec(await master.api(`builds/${status.number}/log`))[0],
    ];
  };
  t.same(await summary(await master.built(first)), [['test'], 'branch=[main] tag=[] key=[]']);

  const marked = repo.commit(undefined, { message: 'Release\n\n[skip ci]' });
  repo.git('tag', '-am', 'Annotated', 'v1');
  repo.git('tag', 'v-tree', 'HEAD^{tree}');
  const tagged = await master.built(marked);
  t.match(tagged.spec, { trigger: 'tag', tag: 'v1', branch: undefined });
  const released = [['test', 'release'], 'branch=[] tag=[v1] key=[set]'];
  t.same(await summary(tagged), released);
  t.same(await summary((await master.api(`builds/${tagged.metadata.name}/rebuild`, { json: {} })).items[0]), released);
  t.match((await master.ended(await master.force('main', { revision: 'v1' }))).status, {
    phase: 'Succeeded',
    message: /Nothing to run/,
  });

  await master.restart();
  await master.apply(watching(['*']));
  repo.git('tag', '-f', 'v1', first);
  await master.built(first, ({ spec }) => spec.tag === 'v1');
  repo.git('checkout', '-qb', 'v2');
  t.same(await summary(await master.built(repo.commit())), [['test'], 'branch=[v2] tag=[] key=[]']);
  const built = await master.builds(({ spec }) => spec.trigger === 'tag');
  t.same(
    built.map(({ spec }) => [spec.tag, spec.revision]),
    [
      ['v1', marked],
      ['v1', first],
    ],
  );
});

t.test('paths, [skip ci] and the merge queue', async (t) => {
  const repo = gitRepository();
  const first = repo.commit({ 'app/a.js': '' });
  const source = sourceOf(repo, {
    paths: ['app/**', '!**/*.md'],
    branches: ['main', 'topic', 'gh-readonly-queue/main/*'],
  });
  const master = await serve(t, [platform(), plainRecipe(), configuration({ source })], { slaves: 1 });
  await master.built(first);
  const push = (...commits) => {
    repo.git('checkout', '-q', '--detach', 'main');
    const ids = commits.map(([files, message]) => repo.commit(files, { message }));
    repo.git('branch', '-f', 'main');
    return ids;
  };
  const skipped = (length) =>
    master.until('a skipped push', async () => {
      const { status } = await master.api('buildconfigurations/main');
      return (status.skipped?.length ?? 0) === length && status;
    });
  const documents = Array.from({ length: 12 }, (_, at) => [
    { 'app/README.md': `${at}`, 'docs/x.js': `${at}` },
    'Write',
  ]);
  const held = push(...documents, [{ 'app/a.js': '1' }, 'Tidy [CI SKIP]']).at(-1);
  t.match(await skipped(1), {
    skipped: [{ branch: 'main', revision: held }],
    conditions: [{ status: 'True', message: `[skip ci] holds back ${held.slice(0, 10)} of main` }],
  });
  repo.git('branch', 'topic');
  await skipped(2);
  repo.git('branch', '-D', 'topic');
  t.equal((await master.ended(await master.force())).spec.revision, held);
  const [unmarked] = push([{ 'app/ü.js': '' }, 'Add'], [{ 'app/a.js': '2' }, 'Tidy [skip ci]']);
  await master.built(unmarked);

  const queue = 'gh-readonly-queue/main/pr-7-0123abc';
  const merged = repo.commit({ 'app/README.md': 'queued' }, { message: 'Merge [skip ci]' });
  repo.git('branch', queue);
  t.match(await master.built(merged), { spec: { branch: queue }, status: { phase: 'Succeeded' } });
  t.same(
    (await master.builds(({ spec }) => spec.trigger === 'commit')).map(({ spec }) => spec.revision),
    [first, unmarked, merged],
  );
});
