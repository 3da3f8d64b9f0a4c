// A forge shows a commit as pending from when a slave takes its build. Whatever becomes of the build, that must end.
import t from 'tap';
import { postbox } from '../support/inboxes.js';
import { onKubernetes, serve } from '../support/master.js';
import { project, projectRecipe } from '../support/project.js';
import { secret } from '../support/resources.js';

const master = await serve(t, [projectRecipe(), secret('forge', { token: 'x' })]);

async function running(t, name) {
  const { posts, url } = await postbox(t, () => [201]);
  const commitStatus = { forge: 'gitea', url, repository: 'a/b', secretRef: { name: 'forge' } };
  const it = await project(master, name, { notify: [{ commitStatus }] });
  await master.until('the first result', () => posts.at(-1)?.body.state === 'success');
  it.commit();
  it.push();
  const job = await it.take();
  const state = () => posts.findLast((post) => post.url.endsWith(job.revision))?.body.state;
  await master.until('a pending status', () => state() === 'pending');
  return { it, job, ended: () => master.until('the status to end', () => state() !== 'pending' && state()) };
}

await t.test('the build goes back to the queue, and is dropped for a newer commit', async (t) => {
  const { it, job, ended } = await running(t, 'dropped');
  await job.peer.send('DELETE', job.peer.location);
  it.commit();
  await master.stop('SIGKILL');
  it.push();
  await master.start();
  t.equal(await ended(), 'error');
});

// Only a cluster lets people delete a Build.
if (onKubernetes) {
  await t.test('the running build is deleted', async (t) => {
    const { job, ended } = await running(t, 'deleted');
    await master.remove('Build', (await master.api(`builds/${job.build}`)).metadata.name);
    t.equal(await ended(), 'error');
  });
}

await t.test('its entry is taken out of notify', async (t) => {
  const { it, job, ended } = await running(t, 'silenced');
  await master.apply({ ...it.resource, spec: { ...it.resource.spec, notify: [] } });
  await master.ready('buildconfigurations/silenced', 'Ready');
  await it.finish(job);
  t.equal(await ended(), 'success');
});

await t.test('its configuration is deleted', async (t) => {
  const { it, job, ended } = await running(t, 'gone');
  await master.remove('BuildConfiguration', 'gone');
  // A cluster deletes the builds with it.
  if (!onKubernetes) await it.report(job).catch(() => {});
  t.match(await ended(), /success|error/);
});
