import { connect, createServer } from 'node:net';
import t from 'tap';
import { giteaServer, needsGitea } from '../support/gitea.js';
import { secret } from '../support/resources.js';
import { listen } from '../support/servers.js';
import { until } from '../support/wait.js';
import { Project } from './support/builds.js';
import { driver, unique } from './support/cluster.js';
import { home, masterOf } from './support/installation.js';

const master = await masterOf(home);

t.test("a fork's pull request is approved with kubectl, and built in a pod", needsGitea(), async (t) => {
  const gitea = await giteaServer(t);
  const { alice } = gitea;
  const bob = await gitea.createUser('bob');
  const widget = await alice.createRepository('widget');
  await widget.addCollaborator(bob, 'read');
  const tree = widget.clone();
  tree.commit({ first: '' });
  tree.push();
  const fork = (await bob.fork(widget)).clone();
  const head = fork.commit({ forked: '' });
  fork.push();
  tree.commit({ second: '' });
  tree.push();
  const { number } = await widget.openPullRequest('bob:main', { by: bob });

  // Gitea listens on loopback, which the master's pod does not share.
  const address = await driver('address');
  const relay = createServer((near) => {
    const far = connect(gitea.port, '127.0.0.1').on('error', () => near.destroy());
    near.on('error', () => far.destroy());
    near.pipe(far).pipe(near);
    near.unref();
    far.unref();
  });
  const url = `http://${address}:${await listen(t, relay, address)}/${widget.name}.git`;
  const name = unique('pull');
  await home.apply(JSON.stringify(secret(name, { token: alice.token, username: 'alice', password: alice.token })));
  t.teardown(() => home.kubectl('delete', 'secret', name));
  const project = await Project.create(t, {
    name,
    steps: [{ id: 'show', checkout: {}, run: 'echo "key=[${KEY:+set}]" $(ls)' }],
    pod: { image: 'localhost/bitten-slave:test' },
    configuration: {
      source: { url, secretRef: { name }, pollInterval: '2s' },
      forge: { type: 'gitea', secretRef: { name } },
      pullRequests: {},
      env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name, key: 'token' } } }],
    },
  });
  await home.kubectl('patch', 'targetplatform', name, '--type=merge', '-p', '{"spec":{"allowUntrusted":true}}');

  const queued = async () => (await home.list('Build')).find(({ spec }) => spec.revision === head);
  const build = (await until("the fork's build", queued)).metadata.name;
  await project.waiting(build, 'AwaitingApproval');
  t.match(
    await home.kubectl('get', 'builds', build),
    new RegExp(`PR .*\\n.* ${head.slice(0, 10)} +${number} +Pending`),
  );
  await home.kubectl('annotate', 'build', build, 'bitten.dev/approve=true');
  t.match(await project.ended(build), { phase: 'Succeeded', slave: { pod: String } });
  t.match(await master.log(build), 'key=[] first forked second');
  await until('the status', async () => (await widget.statuses(head))[`bitten/${name}`] === 'success');
  t.notMatch(JSON.stringify([...project.seen.values()]), alice.token);
});
