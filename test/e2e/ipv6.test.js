import { createServer } from 'node:http';
import { networkInterfaces } from 'node:os';
import t from 'tap';
import { gitOverHttp } from '../support/git-server.js';
import { BITTEN, serve, start } from '../support/master.js';
import { gitRepository } from '../support/repository.js';
import { configuration, login, platform, recipe } from '../support/resources.js';
import { listen } from '../support/servers.js';

const hasIpv6 = Object.values(networkInterfaces()).some((all) => all.some(({ address }) => address === '::1'));
const skip = !hasIpv6 && !process.env.CI && 'needs IPv6 on loopback';
const direct = { no_proxy: '*' };

t.test('a repository, a master, a slave and the command line that have only IPv6', { skip }, async (t) => {
  const repo = gitRepository();
  const revision = repo.commit({ f: 'over six' });
  const url = `http://[::1]:${await listen(t, createServer(gitOverHttp(repo.dir)), '::1')}/r.git`;
  const resources = [
    platform(),
    recipe([{ id: 'get', checkout: {}, run: 'cat f' }]),
    configuration({ source: { url } }),
  ];
  const master = await serve(t, resources, { flags: ['--listen', '[::1]:0'], prepare: (it) => (it.env = direct) });
  master.slave([], direct);
  const { status } = await master.built(revision);
  t.match(status, { phase: 'Succeeded', slave: { properties: { ipnr: '::1' } } });
  const logs = start(t, [BITTEN, 'logs', String(status.number), '--url', master.url, '-n', master.namespace], direct);
  t.equal(await logs.exited, 0);
  t.match(logs.output, 'over six');
  t.notMatch(logs.output, 'Fetching from the master');
});

t.test('a port alone listens on both families', { skip }, async (t) => {
  const master = await serve(t, [login('admin')], { flags: ['--listen', ':0'] });
  for (const host of ['127.0.0.1', '[::1]'])
    t.equal((await fetch(`http://${host}:${new URL(master.url).port}/readyz`)).status, 200);
});
