import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { createServer, request } from 'node:http';
import path from 'node:path';
import t from 'tap';
import { readText } from '#src/store/blobs.js';
import { S3Blobs } from '#src/store/s3-blobs.js';
import { blobsContract, contentOf } from '../support/blobs-contract.js';
import { historyContract } from '../support/history-contract.js';
import { BITTEN, start } from '../support/master.js';
import { scratch, writeFiles } from '../support/repository.js';
import { needsS3, s3Server } from '../support/s3.js';
import { freePort, listen } from '../support/servers.js';

/** Passes requests on, except that `trouble` may name what happens to one. */
async function wire(t, { port }, trouble = () => undefined) {
  const server = createServer((near, answer) => {
    const what = trouble(near);
    if (what === 'busy') return near.resume().on('end', () => answer.writeHead(503).end('<html>Busy</html>'));
    if (what === 'cut request') return near.socket.destroy();
    const far = request({ host: '127.0.0.1', port, method: near.method, path: near.url, headers: near.headers });
    near.pipe(far.on('error', () => near.socket.destroy())).on('response', (reply) => {
      answer.writeHead(reply.statusCode, reply.headers);
      if (what !== 'cut answer') return reply.pipe(answer);
      reply.once('data', (data) => answer.write(data.subarray(0, -1))).on('end', () => near.socket.destroy());
    });
  });
  return `http://127.0.0.1:${await listen(t, server)}`;
}

t.setTimeout(300_000);

t.test('blobs on a real S3 server', { ...needsS3(), timeout: 300_000 }, async (t) => {
  const s3 = await s3Server(t);
  const spool = scratch();
  const open = (more) => S3Blobs.open({ ...s3, spool, ...more });
  const blobs = await open();
  blobsContract(t, blobs, await open());

  t.test('history', async (t) => t.same(await historyContract(t, blobs, 20), { runs: 21, total: 3002 }));

  t.test('a slow log stays a few objects, and a chunk costs the same however long the log is', async (t) => {
    const requests = [];
    const counted = await open({ endpoint: await wire(t, s3, ({ url }) => void requests.push(url)) });
    let log = '';
    for (let line = 0; line < 50; line++) {
      await counted.append('slow', log.length, Buffer.from(`${line}\n`));
      log += `${line}\n`;
    }
    t.equal(await readText(blobs, 'slow'), log);
    t.ok(readdirSync(path.join(s3.directory, 'slow!')).length <= 16);
    t.equal(requests.filter((url) => url.includes('max-keys=16')).length, 50);
    t.notOk(requests.some((url) => /continuation|max-keys=1000/.test(url)));
  });

  t.test('more keys than one listing holds', async (t) => {
    const names = Array.from({ length: 1100 }, (_, index) => String(index));
    writeFiles(path.join(s3.directory, 'many'), Object.fromEntries(names.map((name) => [name, 'x'])));
    t.same((await blobs.list('many')).sort(), names.sort());
    await blobs.remove('many');
    t.same(await blobs.list('many'), []);
  });

  t.test('requests that are refused for now or cut are repeated, though their source cannot be', async (t) => {
    const troubles = ['busy', 'cut request', 'cut answer', undefined];
    let [troubled, count] = [false, 0];
    const shaky = await open({ endpoint: await wire(t, s3, () => troubled && troubles[count++ % 4]) });
    troubled = true;
    const content = randomBytes(3_000_000);
    await shaky.put('shaky/file', [content.subarray(0, 1000), content.subarray(1000)].values());
    t.ok(content.equals(await contentOf(shaky, 'shaky/file')));
    await shaky.putIfAbsent('shaky/once', Buffer.from('once'));
    t.equal(await shaky.append('shaky/log', 0, Buffer.from('line\n')), 5);
    t.same([await readText(blobs, 'shaky/once'), await readText(blobs, 'shaky/log')], ['once', 'line\n']);
    t.same(readdirSync(spool), []);
  });

  t.test('a blob that is replaced while it is read is not served as a mixture', async (t) => {
    await blobs.put('replaced', Buffer.alloc(3_000_000, 'a'));
    const reading = (await blobs.read('replaced'))[Symbol.asyncIterator]();
    await reading.next();
    await blobs.put('replaced', Buffer.alloc(3_000_000, 'b'));
    await t.rejects(reading.next(), /PreconditionFailed/);
  });

  t.test('a wrong setting is named at the start', async (t) => {
    const wrong = (variables) => open({ environment: { ...s3.environment, ...variables } });
    await t.rejects(wrong({ AWS_ACCESS_KEY_ID: 'nobody' }), /check AWS_ACCESS_KEY_ID/);
    await t.rejects(wrong({ AWS_SECRET_ACCESS_KEY: 'guess' }), /check AWS_SECRET_ACCESS_KEY/);
    await t.rejects(wrong({ AWS_REGION: 'us-east-2' }), /check AWS_REGION/);
    const endpoint = `http://127.0.0.1:${await freePort()}`;
    await t.rejects(open({ endpoint, patience: 0 }), /cannot reach http:\/\/127.0.0.1:\d+: .*ECONNREFUSED/);

    const dir = scratch({ 'none.yaml': '' });
    const flags = ['--blobs', 's3://missing/ci', '--s3-endpoint', s3.endpoint, '--listen', '127.0.0.1:0'];
    const master = start(t, [BITTEN, 'serve', '-f', dir, '--data', scratch(), ...flags], s3.environment);
    t.equal(await master.exited, 1);
    t.match(master.output, /s3:\/\/missing\/ci: cannot use it for --blobs: .*NoSuchBucket.*create the bucket first/);
  });

  t.test('a server that is away is waited for, but not for ever', async (t) => {
    const hasty = await open({ patience: 0 });
    await s3.stop();
    const waiting = blobs.put('patient', Buffer.from('kept'));
    await t.rejects(hasty.size('patient'), /cannot reach/);
    await s3.start();
    await waiting;
    t.equal(await readText(hasty, 'patient'), 'kept');
    await s3.stop();
  });
});
