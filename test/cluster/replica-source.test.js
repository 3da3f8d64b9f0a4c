// Two operators as processes, each with clones of its own. Only the leader polls the repository.
import { createServer } from 'node:http';
import t from 'tap';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, secret } from '../support/resources.js';
import { listen } from '../support/servers.js';

process.env.BITTEN_TEST_STORE = 'kubernetes';
const { serve } = await import('../support/master.js');

const LOGIN = { username: 'ada', password: 'only-for-the-master' };

t.test('a replica that does not lead serves a private repository', async (t) => {
  const repository = gitRepository();
  const first = repository.commit({ word: 'apple' });
  const port = await listen(t, createServer(behindLogin(LOGIN, gitOverHttp(repository.dir))));
  const source = { url: `http://127.0.0.1:${port}/r.git`, secretRef: { name: 'login' }, pollInterval: '1s' };
  const steps = [{ id: 'get', checkout: { depth: 1 }, run: 'cat word' }];
  const project = [platform(), recipe(steps), secret('login', LOGIN), configuration({ source })];
  const leader = await serve(t, project, { flags: ['--blobs', scratch()] });
  await leader.ready('buildconfigurations/main', 'Ready');
  (await leader.replica()).slave();

  async function check(revision, word, what) {
    const { metadata, status } = await leader.built(revision);
    t.match(status, { phase: 'Succeeded', attempt: 1 }, what);
    t.match(await leader.api(`builds/${metadata.name}/log`), new RegExp(`from the master[^]*${word}`));
  }
  await check(first, 'apple', 'with no clone yet');
  await check(repository.commit({ word: 'pear' }), 'pear', 'with a stale one');
});
