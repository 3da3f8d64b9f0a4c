import t from 'tap';
import { gitRepository } from '../support/repository.js';
import { secret } from '../support/resources.js';
import { sshServer } from '../support/servers.js';
import { needs } from '../support/tools.js';
import { until } from '../support/wait.js';
import { admissionPolicy, inForce } from './support/admission.js';
import { Project } from './support/builds.js';
import { client, driver, Namespace, unique } from './support/cluster.js';
import { masterOf, VALUES } from './support/installation.js';

const ID = 1000680000;
const { minor } = await client.request({ method: 'GET', path: '/version' });
const options =
  parseInt(minor) >= 36 ? needs('/usr/sbin/sshd') : { skip: 'needs the mutating policies of Kubernetes 1.36' };

/** As OpenShift does: a pod that names no user gets the namespace's, and one that names another is denied. */
async function assignUsers(t, namespace) {
  const fields = ['runAsUser', 'fsGroup'];
  const filled = fields.map((it) => `${it}: object.spec.securityContext.?${it}.orValue(${ID})`).join(', ');
  const expression = `Object{spec: Object.spec{securityContext: Object.spec.securityContext{${filled}}}}`;
  const mutations = [{ patchType: 'ApplyConfiguration', applyConfiguration: { expression } }];
  const validations = fields.map((it) => ({ expression: `object.spec.securityContext.${it} == ${ID}` }));
  await admissionPolicy(t, 'Validating', namespace, { validations });
  await admissionPolicy(t, 'Mutating', namespace, { reinvocationPolicy: 'Never', mutations });
  await inForce(namespace, new RegExp(`"runAsUser": ${ID}`));
}

t.test('under user ids that the cluster assigns, the master and the pods use SSH', options, async (t) => {
  const namespace = await Namespace.create(unique('assigned'), t);
  await assignUsers(t, namespace);
  await namespace.helm(
    'install',
    'bitten',
    './helm',
    '--wait',
    '--timeout',
    '4m',
    ...VALUES,
    '--set',
    'assignedUsers=true',
  );
  const master = await masterOf(namespace);
  t.equal(await namespace.kubectl('exec', 'deployment/bitten', '--', 'id', '-u'), `${ID}\n`);

  const ssh = await sshServer(t, await driver('address'));
  // The master could serve the repository itself to the pod, but not its submodule.
  const [repository, inner] = [gitRepository(), gitRepository()];
  inner.commit({ file: 'by ssh' });
  repository.git('-c', 'protocol.file.allow=always', 'submodule', 'add', '-q', inner.dir, 'inner');
  repository.git('config', '--file=.gitmodules', 'submodule.inner.url', `ssh://${ssh.address}${inner.dir}`);
  repository.commit();
  const login = { 'ssh-privatekey': ssh.user.private, known_hosts: ssh.host.known };
  await namespace.apply(JSON.stringify(secret('key', login)));
  const key = { name: 'key' };
  const source = { url: `ssh://${ssh.address}${repository.dir}`, secretRef: key, checkoutSecretRef: key };
  const checkingOut = await Project.create(t, {
    namespace,
    steps: [{ id: 'get', checkout: { submodules: true }, run: 'echo "$(cat inner/file) as $(id -u)"' }],
    pod: { image: 'localhost/bitten-slave:test' },
    configuration: { source },
  });
  const [user, host, port] = ssh.address.split(/[@:]/);
  const run = `umask 77; printf '%s\\n' "$KEY" >key; echo "$HOSTS" >hosts
    ssh -i key -o UserKnownHostsFile=hosts -p ${port} ${user}@${host} echo in from busybox`;
  const env = Object.entries({ KEY: 'ssh-privatekey', HOSTS: 'known_hosts' }).map(([name, field]) => ({
    name,
    valueFrom: { secretKeyRef: { ...key, key: field } },
  }));
  const steps = [{ id: 'ssh', run }];
  const foreign = await Project.create(t, { namespace, steps, pod: { delivery: 'init' }, configuration: { env } });
  const other = await foreign.build();

  const queued = async () =>
    (await namespace.list('Build')).find(({ spec }) => spec.configuration === checkingOut.name);
  const build = (await until('the build of the head', queued)).metadata.name;
  t.match(await checkingOut.ended(build), { phase: 'Succeeded', attempt: 1 });
  t.match(await master.log(build), `by ssh as ${ID}`);
  t.match(await foreign.ended(other), { phase: 'Succeeded' });
  t.match(await master.log(other), /^(.* )?in from busybox$/m);
});
