import { createServer, request as httpRequest } from 'node:http';
import t from 'tap';
import { listCaches, saveEntry, trimCaches, unusedCacheBlobs } from '#src/master/caches/caches.js';
import { folderOf } from '#src/master/caches/entries.js';
import { S3Blobs } from '#src/store/s3-blobs.js';
import { BITTEN_SLAVE, serve, start } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { configuration, platform, recipe } from '../support/resources.js';
import { needsS3, s3Server } from '../support/s3.js';
import { listen } from '../support/servers.js';

t.test('two replicas save and evict at once', needsS3(), async (t) => {
  const server = await s3Server(t);
  const replicas = await Promise.all([0, 1].map(() => S3Blobs.open({ ...server, spool: scratch() })));
  const save = (blobs, key, digit) =>
    saveEntry(
      blobs,
      { folder: folderOf('ci', 'one'), key, size: 1, digest: String(digit).repeat(64) },
      { configuration: 'app' },
      Buffer.from('x'),
    );
  const keys = async () => (await listCaches(replicas[0], 'ci', {})).map(({ key }) => key).join('');
  for (const key of 'abc') await Promise.all(replicas.map((blobs, index) => save(blobs, key, index)));
  t.equal(await keys(), 'cba');
  await Promise.all(replicas.map((blobs) => trimCaches(blobs, 2)));
  t.equal(await keys(), 'cb');
  const unused = async (exists) => (await unusedCacheBlobs(replicas[1], 'ci', exists)).filter((it) => /tgz$/.test(it));
  t.same([(await unused(() => true)).length, (await unused(() => false)).length], [0, 2]);
});

t.test('a transfer that is cut halfway gives a warning and a cold build', needsS3(), async (t) => {
  const { flags, environment } = await s3Server(t);
  const run = 'test -d deps && echo warm || { mkdir deps; head -c 5000000 /dev/urandom > deps/large; echo cold; }';
  const resources = [platform(), recipe([{ id: 'one', cache: [{ paths: ['deps'] }], run }]), configuration()];
  const master = await serve(t, resources, { flags, prepare: (it) => (it.env = environment) });
  let cut;
  const proxy = createServer((request, response) => {
    const { method, headers, url } = request;
    const onward = httpRequest(master.url + url, { method, headers }, (answer) => {
      response.writeHead(answer.statusCode, answer.headers);
      if (cut !== 'download' || !/\/cache\/\w/.test(url)) return answer.pipe(response);
      answer.once('data', (bytes) => response.write(bytes, () => (response.destroy(), answer.destroy())));
    }).on('error', () => response.destroy());
    if (cut !== 'upload' || !url.includes('/save-cache/')) return request.pipe(onward);
    request.once('data', (bytes) => onward.write(bytes, () => (response.destroy(), onward.destroy())));
  });
  const url = `http://127.0.0.1:${await listen(t, proxy)}`;
  async function buildWith(trouble) {
    cut = trouble;
    const build = await master.force();
    const slave = start(t, [BITTEN_SLAVE, '--single', url]);
    const exit = await slave.exited;
    const { status } = await master.ended(build);
    t.same([exit, status.phase], [0, 'Succeeded']);
    return `${await master.api(`builds/${status.number}/log`)}${slave.output}`;
  }
  t.match(await buildWith('upload'), /cold[^]*cache of deps is not saved/);
  t.same((await master.api('caches')).items, []);
  t.match(await buildWith(), /cold[^]*Saved/);
  t.match(await buildWith('download'), /cache of deps is not restored[^]*cold/);
  t.match(await buildWith(), /from the master[^]*warm/);
});
