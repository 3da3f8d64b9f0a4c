import t from 'tap';
import { until } from '../support/wait.js';
import { admissionPolicy, inForce } from './support/admission.js';
import { Project, withContainers } from './support/builds.js';
import { home, masterOf } from './support/installation.js';

const master = await masterOf(home);
const SLAVE_IMAGE = 'localhost/bitten-slave:test';
const ZOMBIES = `grep -l '^State:.Z' /proc/[0-9]*/status 2>/dev/null | wc -l`;
/** It ends only when none of them is left. */
const orphans = (count) => `for n in $(seq ${count}); do (true &); done
  for n in $(seq 300); do [ "$(${ZOMBIES})" -gt 0 ] || exit 0; sleep 0.1; done; exit 1`;

t.jobs = 4;

for (const [what, pod] of [
  ['the slave image', { image: SLAVE_IMAGE }],
  ['another image', {}],
]) {
  t.test(`in ${what}, a thousand orphans are reaped, and NODE_OPTIONS reaches only the steps`, async (t) => {
    const env = [
      { name: 'NODE_OPTIONS', value: '--require "/no such/$file.js"' },
      { name: 'odd.name', value: 'kept' },
    ];
    const steps = [
      { id: 'orphans', run: orphans(1000) },
      {
        id: 'look',
        run: `echo "[$NODE_OPTIONS] [\${LD_PRELOAD-unset}]"; tr '\\0' '\\n' </proc/1/environ | grep odd; env`,
      },
    ];
    const project = await Project.create(t, { steps, pod: { ...pod, ...withContainers([{ name: 'build', env }]) } });
    const build = await project.build();
    t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
    const log = await master.log(build);
    for (const text of [`[${env[0].value}] [unset]`, 'odd.name=kept']) t.match(log, text);
    t.notMatch(log, 'BITTEN_ASIDE');
  });
}

t.test("the master's container reaps orphans", async (t) => {
  await t.resolves(home.kubectl('exec', 'deployment/bitten', '--', 'sh', '-c', orphans(20)));
});

t.test('a pod that an admission policy denies is refused, and starts when the policy goes', async (t) => {
  const project = await Project.create(t, {});
  const expression = `object.metadata.?labels['bitten.dev/platform'].orValue('') != '${project.name}'`;
  const lift = await admissionPolicy(t, 'Validating', home, { validations: [{ expression, message: 'Not signed' }] });
  await inForce(home, /denied request: Not signed/, `bitten.dev/platform=${project.name}`);
  const build = await project.build();
  t.match(await project.waiting(build, 'PodRefused'), { message: /ValidatingAdmissionPolicy.*Not signed/ });
  await lift();
  t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
});

t.test('a pod stays until its cache is saved, and the next pod restores it', async (t) => {
  // Random bytes take long enough to compress and upload for a pod that was removed at the verdict to lose them.
  const run = `if [ -e out/sum ]; then md5sum -c out/sum; else
    mkdir out; head -c 60000000 /dev/urandom >out/big; md5sum out/big >out/sum; fi`;
  const project = await Project.create(t, { steps: [{ id: 'make', cache: [{ paths: ['out'] }], run }] });
  const first = await project.build();
  t.match(await project.ended(first), { phase: 'Succeeded' });
  const told = await until('its removal', () => [...project.seen.values()].find((it) => it.metadata.deletionTimestamp));
  t.match(told.status.containerStatuses, [{ state: { terminated: { exitCode: 0 } } }], 'its slave had ended by itself');
  const second = await project.build();
  t.match(await project.ended(second), { phase: 'Succeeded' });
  t.match(await master.log(second), 'out/big: OK');
  t.equal(project.seen.size, 2);
});
