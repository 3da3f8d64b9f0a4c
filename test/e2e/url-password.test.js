import { createServer } from 'node:http';
import t from 'tap';
import { gitOverHttp } from '../support/git-server.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, platform, recipe } from '../support/resources.js';
import { listen } from '../support/scripted-master.js';
import { recipeOf } from '../support/slave-process.js';

const repository = gitRepository();
repository.commit();
const port = await listen(t, createServer(gitOverHttp(repository.dir)));
const [url, masked] = ['sesame%21', '***'].map((password) => `http://ada:${password}@127.0.0.1:${port}/r.git`);
const xml = recipeOf('<sh:exec executable="echo" args="${repository_url} sesame!" output="out"/><attach file="out"/>');
const master = await serve(t, [platform(), recipe(xml), configuration({ source: { url } })]);

await t.test('our slave masks it, and the recipe still has it', async (t) => {
  await master.slave(['--single']).exited;
  t.equal(await master.api('builds/1/log?step=0'), `${masked} ***\n`);
  t.equal(await master.api('builds/1/attachments/out'), `${url} sesame!\n`);
});

await t.test('the released slave is told to', async (t) => {
  await master.force();
  const peer = new Peer(master, { headers: { 'bitten-features': 'log, cancel, env, commands, inline' } });
  await peer.take();
  const { variables, secret } = JSON.parse((await peer.send('GET', `${peer.location}/env/`)).text);
  t.strictSame(
    secret.map((name) => variables[name]),
    ['sesame!', 'sesame%21'],
  );
  await peer.result('s0');
});

await t.test('for the original slave, the master does', async (t) => {
  const { metadata } = await master.force();
  const peer = new Peer(master);
  await peer.take();
  await peer.result('s0', 'failure', `<log><message>${url}</message></log><error>git clone ${url}</error>`);
  t.equal(await master.api(`builds/${metadata.name}/log?step=0`), `${masked}\ngit clone ${masked}\n`);
  t.notMatch((await master.ended({ metadata })).status.message, /sesame/);
});
