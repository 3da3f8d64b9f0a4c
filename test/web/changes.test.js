import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import t from 'tap';
import { busyProject } from '../support/busy-project.js';
import { BITTEN, childEnvironment } from '../support/master.js';
import { MARKUP, open } from '../support/pages.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { short } from '../support/story.js';

const project = await busyProject(t);
const { master, repository, site, base, head, red, broken, tolerated, fork, tagged, whole, failedShard } = project;
const pageOf = ({ status }, rest = '') => open(master, `/build/${status.number}${rest}`);
const numbersOn = async (path) => new Set((await open(master, path)).text.match(/(?<=#)\d+/g)?.map(Number));
const numbersOf = (...builds) => new Set(builds.map(({ status }) => status.number));

await t.test("a pull request's page tells its own failures from the base's", async (t) => {
  const page = await pageOf(broken);
  t.match(page.text, `Carry ${MARKUP} Pull request 7 into main · grace · ${short(head)}`);
  t.match(page.text, /new failure suite.fresh .* the base has it too suite.old/);
  t.match(page.text, 'Patch coverage 50% 1 of 2 changed lines');
  t.notMatch(page.text, /does not count|No culprit|broke none/);
  t.equal(page.link(/Pull request 7/), `${site}/shop/sums/pulls/7`);
  t.equal(page.link(new RegExp(short(base))), `${site}/shop/sums/commit/${base}`);
  t.same((await open(master, page.link(/^1 new$/))).rows.slice(1), ['sum.js', '3 warning new Unused']);
  t.match(
    (await pageOf(tolerated)).text,
    /Succeeded .* broke none of them.* 1 failure tolerated, as the base has the same/,
  );
});

await t.test('its diff has the lines that did not run, and the new problems', async (t) => {
  const page = await pageOf(broken, '/diff');
  t.match(page.text, `1 1 one 2 + ran 3 + ${MARKUP} not run warning new Unused 2 4 two`);
  t.notMatch(page.markup, /<evil|Untidy/);
  t.match((await open(master, page.link(/Whole file/))).text, '2 1× ran', 'the source is that of the merge');
  t.equal((await pageOf(red, '/diff')).status, 404);
});

await t.test("pull requests, tags and shards stay out of the branch's lists, and have their own", async (t) => {
  for (const path of ['/configuration/main', '/configuration/main/feed.atom', '/waterfall?configuration=main'])
    t.same([...(await numbersOn(path))], [red.status.number], path);
  for (const [path, ...builds] of [
    ['/configuration/main/pulls', fork, tolerated, broken],
    ['/configuration/main/pulls?q=grace', broken],
    ['/configuration/main/tags', tagged],
    ['/configuration/main/tries'],
    ['/history?pullRequest=7', broken],
    ['/history?branch=v1', tagged],
    ['/history?configuration=split', whole],
    ['/waterfall?configuration=split', whole],
    ['/configuration/split', whole],
    ['/configuration/split/feed.atom'],
  ])
    t.same([...(await numbersOn(path))], [...numbersOf(...builds)], path);
  t.match((await open(master, '/')).text, /Running 1 .* Waiting 1 /);
  t.match((await open(master, '/configuration/main/badge.svg')).text, 'failing');
});

await t.test("a shard's failure shows while the others run", async (t) => {
  const page = await pageOf(whole);
  t.match(page.text, /Running .* In shard \d of 2 Step test failed .*no sum/);
  t.match(page.text, /shard \d of 2: running/);
  const shard = await open(master, page.link(/test failed/));
  t.match(shard.text, `#${failedShard.status.number} on ours Failed`);
  t.match(shard.link(/^build #/), whole.metadata.name);
  writeFileSync(project.gate, '');
  await master.ended(whole);
  t.equal((await pageOf(whole)).text.match(/Step test failed \d/g).length, 1, 'and once when all have ended');
});

await t.test("a fork's head is approved by a button that names it", async (t) => {
  const page = await pageOf(fork);
  t.match(page.text, new RegExp(`fork Pull request 9 .* Approve ${short(fork.spec.revision)}`));
  t.notMatch(page.markup, 'javascript:');
  const [, action] = /action="([^"]*approve)"/.exec(page.markup);
  t.equal((await open(master, action, { form: {} })).status, 303);
  t.equal((await project.peer.run()).metadata.name, fork.metadata.name);
  t.equal((await open(master, `/build/${red.status.number}/approve`, { form: {} })).status, 409);
});

await t.test('a try is not put down to the author of the commit that it starts from', async (t) => {
  writeFileSync(`${repository.dir}/sum.js`, 'one\ntried\n');
  const args = [BITTEN, 'try', 'main', '--url', master.url];
  await promisify(execFile)(process.execPath, args, { cwd: repository.dir, env: childEnvironment() });
  const tried = await project.peer.run();
  t.match((await open(master, '/configuration/main/tries')).rows[1], `Changes on top of "Begin" ${short(base)}`);
  t.match((await pageOf(tried, '/diff')).text, '2 − two 2 + tried');
  t.notOk((await numbersOn('/history?author=Ada')).has(tried.status.number));
  t.notOk((await numbersOn('/configuration/main')).has(tried.status.number));
});

await t.test('a conflict, a push that is not built and trouble with the forge are said', async (t) => {
  const clash = pushHead(repository, 10, { 'sum.js': 'theirs\n' });
  const skipped = repository.commit({ 'sum.js': 'ours\n' }, { message: 'Reword [skip ci]' });
  const said = `${short(skipped)} on main is not built, as its commits say [skip ci]`;
  await master.until('the skip', async () => (await open(master, '/configuration/main')).text.includes(said));
  t.match((await pageOf(await master.ended(await buildHead(master, 10, clash)))).text, 'Summary Conflicts in sum.js');
  t.match((await open(master, '/configuration/main/pulls')).text, /could not be looked at: .*401.* any: conflict/);
});
