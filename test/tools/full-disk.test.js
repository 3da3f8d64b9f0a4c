import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { DiskBlobs } from '#src/store/disk-blobs.js';
import { readText } from '#src/store/blobs.js';
import { spooled } from '#src/store/s3-spool.js';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { scratch } from '../support/repository.js';
import { configuration, plainRecipe, platform, recipe } from '../support/resources.js';

const PRIVATE_MOUNTS = ['--map-root-user', '--mount'];
const PROJECT = [platform(), plainRecipe(), configuration()];
const LARGE = 'x'.repeat(100_000);

/** A real file system of 4 MiB, which only this process and its children see. */
function smallDisk() {
  const dir = scratch();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', dir]);
  process.prependListener('exit', () => execFileSync('umount', ['--lazy', dir]));
  const ballast = path.join(dir, 'ballast');
  return {
    dir,
    fill: (t) => t.throws(() => writeFileSync(ballast, Buffer.alloc(5 << 20)), { code: 'ENOSPC' }, 'the disk is full'),
    free: () => rmSync(ballast),
  };
}

async function blobsStayWhole(t) {
  const disk = smallDisk();
  const blobs = await DiskBlobs.open(disk.dir);
  await blobs.put('whole', Buffer.from('old'));
  await blobs.append('grown', 0, Buffer.from('line\n'));
  disk.fill(t);
  const full = { name: 'DiskFullError', message: `The disk of ${disk.dir} is full` };
  await t.rejects(blobs.put('whole', Buffer.from(LARGE)), full);
  await t.rejects(blobs.putIfAbsent('new', Buffer.from(LARGE)), full);
  await t.rejects(blobs.append('grown', 5, Buffer.from(LARGE)), full);
  await t.rejects(spooled(disk.dir, Buffer.alloc(1 << 20), t.fail), full, 'also on the way to S3');
  t.same(await Promise.all(['whole', 'grown', 'new'].map((key) => readText(blobs, key))), ['old', 'line\n', undefined]);
  disk.free();
  t.equal(await blobs.append('grown', 5, Buffer.from('more\n')), 10);
}

async function blobsDiskFills(t) {
  const disk = smallDisk();
  const master = await serve(t, PROJECT, { flags: ['--blobs', disk.dir] });
  const sendings = {
    'a log': (peer) => peer.send('POST', `${peer.location}/log/?step=0&offset=0`, `i${LARGE}\n`),
    'an attachment': (peer, token) => peer.upload(token, 'app', LARGE),
    'a report': (peer) => peer.result('one', 'success', testReport({ [`a.${LARGE}`]: 'success' })),
  };
  const lost = { reason: 'StorageFailed', message: `The disk of ${disk.dir} is full` };
  for (const [what, send] of Object.entries(sendings)) {
    await master.force();
    const peer = new Peer(master);
    const root = await peer.take();
    disk.fill(t);
    const { status, headers } = await send(peer, root.form_token);
    t.same([status < 300, headers['bitten-build']], [true, 'ended'], `${what}: the slave is told to stop, and stays`);
    t.match((await master.api(`builds/${root.build}`)).status, { ...lost, phase: 'Pending', losses: 1 });
    disk.free();
    t.match((await peer.run()).status, { phase: 'Succeeded', attempt: 2 });
  }

  disk.fill(t);
  await master.apply(plainRecipe(['id="one" description="new"']));
  const unstarted = await master.force();
  const { status: given } = await master.until('the last attempt', async () => {
    await new Peer(master).poll();
    const build = await master.api(`builds/${unstarted.metadata.name}`);
    return build.status.finishedAt && build;
  });
  t.match(given, { ...lost, phase: 'Errored', losses: 3 }, 'a build whose recipe can never be kept');
  disk.free();

  await master.force();
  const { status } = await new Peer(master).run(() => ['success', testReport({ 'a.b': 'success' })]);
  t.match(status, { phase: 'Succeeded', reports: { test: { total: 1 } } }, 'with room, it works again');
}

async function storeDiskFills(t) {
  const disk = smallDisk();
  const master = await serve(t, PROJECT, { flags: ['--data', disk.dir, '--blobs', scratch()] });
  await master.force();
  const peer = new Peer(master);
  const { build } = await peer.take();
  disk.fill(t);
  // The file has some free pages of its own.
  const refusal = await master.until('a write to fail', async () => {
    const response = await master.request('buildconfigurations/main/builds', {
      json: { variables: { v: LARGE.slice(-900) } },
    });
    return !response.ok && { status: response.status, text: await response.text() };
  });
  const named = new RegExp(`The disk of ${disk.dir}/resources.mdb is full`);
  t.match(refusal, { status: 503, text: named });

  const failures = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`a.${'x'.repeat(100)}${n}`, 'failure']));
  const held = peer.result('one', 'failure', testReport(failures));
  await master.until('the result to be held', () =>
    /Could not write a build.*The disk of .* is full/.test(master.output),
  );
  t.equal((await master.api(`builds/${build}`)).status.phase, 'Running', 'it can still be read');
  disk.free();
  t.equal((await held).status, 201, 'the result has waited for room');
  await master.force();
  await master.restart();
  t.match((await master.api(`builds/${build}`)).status, { phase: 'Failed', reports: { test: { failure: 300 } } });
  t.equal((await new Peer(master).run()).status.phase, 'Succeeded');
}

async function slaveDiskFills(t) {
  const disk = smallDisk();
  const hog = `[ "$BITTEN_NAME" = roomy ] || { head -c 5000000 /dev/zero >${disk.dir}/ballast 2>/dev/null; }`;
  const master = await serve(t, [platform(), recipe([{ id: 'one', run: hog, onerror: 'ignore' }]), configuration()]);
  master.slave(['--name', 'cramped', '--work-dir', disk.dir]);
  const build = await master.force();
  const full = `isk of ${disk.dir} is full`;
  t.match(await master.ready('slaves/cramped', 'Unfit'), { status: 'False', message: full });
  await master.build(({ status }) => status.message.includes('cramped is unfit'));
  const roomy = master.slave(['--name', 'roomy']);
  t.match((await master.ended(build)).status, {
    ...{ phase: 'Succeeded', attempt: 2, slave: { name: 'roomy' } },
    setbacks: [{ slave: 'cramped', reason: 'InfrastructureFailed', message: full }],
  });
  t.match((await master.ended(await master.force())).status, { attempt: 1, slave: { name: 'roomy' } });

  await roomy.stop();
  await master.apply(recipe([{ id: 'one', run: 'echo No space left on device; false' }]));
  const next = await master.force();
  disk.free();
  const { status } = await master.ended(next);
  t.match(status, { phase: 'Failed', attempt: 1, slave: { name: 'cramped' } }, 'with room, a failure is a failure');
}

if (process.argv[2] === 'inside') {
  t.setTimeout(300_000);
  await t.test('a blob stays as it was', blobsStayWhole);
  await t.test("a slave's full disk fails no build", { timeout: 200_000 }, slaveDiskFills);
  await t.test("a build is tried again when the blobs' disk is full", { timeout: 200_000 }, blobsDiskFills);
  await t.test("a result waits when the embedded store's disk is full", { timeout: 200_000 }, storeDiskFills);
} else {
  const skip =
    !process.env.CI && spawnSync('unshare', [...PRIVATE_MOUNTS, 'true']).status !== 0 && 'needs mount namespaces';
  const args = [...PRIVATE_MOUNTS, process.execPath, import.meta.filename, 'inside'];
  t.setTimeout(300_000);
  t.spawn('unshare', args, { skip, timeout: 300_000 }, 'a full disk');
}
