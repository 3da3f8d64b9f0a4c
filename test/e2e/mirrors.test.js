import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import t from 'tap';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { serve } from '../support/master.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, secret } from '../support/resources.js';
import { listen } from '../support/servers.js';

const LOGIN = { username: 'ada', password: 'only-for-the-master' };
const run = 'git fsck; cat f; echo " $(git rev-list --count HEAD) $(find .git/objects -size +100k | wc -l)"';

for (const from of ['source', 'master']) {
  t.test(`a slave fetches only what is new from the ${from}`, async (t) => {
    const repo = gitRepository();
    repo.commit({ f: 'one', large: randomBytes(200_000) });
    const handler = from === 'master' ? behindLogin(LOGIN, gitOverHttp(repo.dir)) : gitOverHttp(repo.dir);
    const url = `http://127.0.0.1:${await listen(t, createServer(handler))}/r.git`;
    const source = { url, secretRef: { name: 'login' }, pollInterval: '0' };
    const resources = [platform(), recipe([{ id: 'get', checkout: {}, run }]), secret('login', LOGIN)];
    const master = await serve(t, [...resources, configuration({ source })]);
    const store = scratch();
    const logOf = async (build) => master.api(`builds/${(await master.ended(build)).status.number}/log`);
    master.slave(['--store-dir', store, '--slots', '2']);
    t.match(await logOf(await master.build(() => true)), /one 1 1/);
    const packs = () => `${store}/${readdirSync(store).find((name) => name.includes('mirror'))}/objects/pack`;
    const [first] = readdirSync(packs()).filter((name) => name.endsWith('.pack'));

    repo.commit({ f: 'two' });
    for (const build of [await master.force(), await master.force()]) t.match(await logOf(build), /two 2 1/);
    t.ok(readdirSync(packs()).includes(first), 'the large file is still in the first pack, and in no other');

    rmSync(`${packs()}/${first}`);
    writeFileSync(`${packs()}/${first}`, 'damaged');
    const repaired = await master.ended(await master.force());
    t.same(
      [repaired.status.phase, repaired.status.losses],
      ['Succeeded', undefined],
      'a damaged mirror costs no attempt',
    );
  });
}
