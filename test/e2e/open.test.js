import { createHmac } from 'node:crypto';
import t from 'tap';
import { Signer } from '#src/master/auth/signer.js';
import { DiskBlobs } from '#src/store/disk-blobs.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, secret, sourceOf } from '../support/resources.js';

const repository = gitRepository();
repository.commit();
const source = sourceOf(repository, { hookSecretRef: { name: 'hook' } });
const resources = [platform(), plainRecipe(), configuration({ source }), secret('hook', { secret: 'shared' })];
const master = await serve(t, resources, { flags: ['--public-url', 'http://known.example'] });
await master.build(({ status }) => status.reason === 'NoMatchingSlave');
const proxied = { host: 'ci.example' };

await t.test('under a name that its pages refuse, an open master refuses the routes of slaves', async (t) => {
  const stranger = new Peer(master, { headers: proxied });
  const routes = ['/', '/login', '/builds', '/builds/1', '/builds/1/env', `/ns/${master.namespace}/builds`];
  for (const route of routes) t.match(await stranger.send('GET', route), { status: 403, text: /no logins/ }, route);
  t.equal((await stranger.poll()).status, 403);
  t.equal((await stranger.poll({ authorization: 'Bearer e30.forged' })).status, 403);
  t.equal((await new Peer(master, { headers: { host: 'known.example' } }).poll()).status, 201);
});

await t.test('probes and signed hooks still answer', async (t) => {
  const stranger = new Peer(master, { headers: proxied });
  for (const route of ['/healthz', '/readyz']) t.equal((await stranger.send('GET', route)).status, 200);
  const headers = { 'x-hub-signature-256': `sha256=${createHmac('sha256', 'shared').update('{}').digest('hex')}` };
  t.equal((await stranger.send('POST', `/hooks/${master.namespace}/main`, '{}', headers)).status, 202);
});

await t.test('so do slaves with a token, as pods and local slaves have', async (t) => {
  const signer = await Signer.open(await DiskBlobs.open(`${master.data}/blobs`));
  const authorization = `Bearer ${signer.sign({ namespace: master.namespace }, 'token')}`;
  t.equal((await new Peer(master, { headers: { ...proxied, authorization } }).poll()).status, 204);
});
