import { createServer } from 'node:http';
import t from 'tap';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { gitRepository } from '../support/repository.js';
import { secret } from '../support/resources.js';
import { listen } from '../support/servers.js';
import { until } from '../support/wait.js';
import { Project } from './support/builds.js';
import { driver, unique } from './support/cluster.js';
import { home, masterOf } from './support/installation.js';

const LOGIN = { username: 'ada', password: 'only-for-the-master' };
const master = await masterOf(home);

t.test('a pod checks out a private repository', async (t) => {
  const repository = gitRepository();
  repository.commit();
  repository.git('tag', '-am', 'Release', 'v1');
  repository.commit();
  const address = await driver('address');
  const port = await listen(t, createServer(behindLogin(LOGIN, gitOverHttp(repository.dir))), address);
  const url = `http://${address}:${port}/r.git`;
  const name = unique('private');
  await home.apply(JSON.stringify(secret(name, LOGIN)));
  t.teardown(() => home.kubectl('delete', 'secret', name));
  const project = await Project.create(t, {
    name,
    steps: [
      { id: 'whole', checkout: { dir: 'a' }, run: 'git -C a describe; git -C a remote get-url origin' },
      { id: 'shallow', checkout: { dir: 'b', depth: 1 }, run: 'echo "commits: $(git -C b rev-list --count HEAD)"' },
    ],
    pod: { image: 'localhost/bitten-slave:test' },
    configuration: { source: { url, secretRef: { name } } },
  });
  const queued = async () => (await home.list('Build')).find(({ spec }) => spec.configuration === name);
  const build = (await until('the build of the head', queued)).metadata.name;
  t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });

  const log = await master.log(build);
  for (const text of ['Fetching from the master', repository.git('describe'), `${url}\n`, 'commits: 1'])
    t.match(log, text);
  t.notMatch(JSON.stringify([...project.seen.values()]), LOGIN.password);
});
