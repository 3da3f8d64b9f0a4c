// What becomes of a build when the blob store fails just as a slave is to get the recipe.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { textsOf } from '#src/store/layout.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

const folderOf = (master) => path.join(master.data, 'blobs', textsOf(master.namespace));

await t.test('a recipe that has been lost is no failure of the code', async (t) => {
  const repository = gitRepository();
  repository.commit({ 'recipe.xml': plainRecipe().spec.xml });
  const spec = { source: sourceOf(repository), recipe: { path: 'recipe.xml' } };
  const master = await serve(t, [platform(), configuration(spec)]);
  await master.build(({ status }) => status.queuedAt);
  await master.stop();
  rmSync(folderOf(master), { recursive: true });
  await master.start();
  const peer = new Peer(master);
  const [{ status }] = await master.until('the end', async () => {
    const [answer, ended] = [await peer.poll(), await master.builds(({ status }) => status.finishedAt)];
    return (answer.status === 201 || ended.length > 0) && ended;
  });
  t.match(status, { phase: 'Errored', reason: 'StorageFailed', message: /has lost the recipe/, culprit: undefined });
});

await t.test('while the recipe cannot be stored, the build says so and uses no attempt', async (t) => {
  const prepare = (master) => {
    mkdirSync(path.dirname(folderOf(master)), { recursive: true });
    writeFileSync(folderOf(master), 'in the way');
  };
  const master = await serve(t, [platform(), plainRecipe(), configuration()], { prepare });
  await master.force();
  const peer = new Peer(master);
  const { status } = await master.until('the reason', async () => {
    await peer.poll();
    return (await master.builds(({ status }) => status.reason === 'StorageFailed'))[0];
  });
  t.match(status, { phase: 'Pending', message: /could not store the recipe/ });
  rmSync(folderOf(master));
  t.match((await peer.run()).status, { phase: 'Succeeded', attempt: 1, losses: undefined });
});
