import { readFileSync } from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { createGzip } from 'node:zlib';
import { ArchiveWriter, bytesOf, FIRST, LAST, readArchive } from '#src/master/backup/archive.js';
import { startClient } from './client.js';
import { scratch } from './repository.js';

/** Runs `bitten` against a test's master, as its admin if it has one. */
export function asAdmin(t, master, ...args) {
  const login = master.resources.has('Secret/admin') ? ['-u', 'admin', '-p', 'admin-password'] : [];
  return startClient(t, [...args, '--url', master.url, ...login]).done;
}

/** Gives the file. */
export async function backUp(t, master) {
  const file = path.join(scratch(), 'backup.tar.gz');
  const { status, stderr } = await asAdmin(t, master, 'backup', file);
  if (status !== 0) throw new Error(stderr);
  return file;
}

/** Gives what the command says that it has done. */
export async function restore(t, master, ...args) {
  const { status, stdout, stderr } = await asAdmin(t, master, 'restore', ...args, '--json');
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

/** A backup's members but the first and the last, by name, and what those two say. */
export async function unpack(file) {
  const members = new Map();
  const keep = async (member) => void members.set(member.name, await bytesOf(member));
  return { summary: await readArchive([readFileSync(file)], keep), members };
}

/** The reverse. A member may also be an object. */
export async function pack({ summary, members }) {
  const output = createGzip();
  const packed = buffer(output);
  const archive = new ArchiveWriter(output);
  await archive.addJson(FIRST, summary);
  for (const [name, content] of members)
    await (Buffer.isBuffer(content) ? archive.add(name, content.length, content) : archive.addJson(name, content));
  await archive.addJson(LAST, { ...summary, members: archive.members });
  archive.end();
  return packed;
}

/** What people can see of the builds that have ended. `api` is as that of a test's master. */
export async function recordOf(api, configuration = 'main') {
  const record = { trend: await api(`buildconfigurations/${configuration}/trend`) };
  for (const { metadata, spec, status } of (await api('builds')).items.filter(({ status }) => status?.finishedAt)) {
    const conditions = status.conditions.map(({ type, reason }) => `${type} ${reason}`);
    const route = `builds/${metadata.name}`;
    const files = (await api(`${route}/attachments`)).items;
    record[metadata.name] = {
      spec,
      status: { ...status, observedGeneration: 0, conditions },
      log: await api(`${route}/log`),
      tests: status.reports?.test && (await api(`${route}/reports/test`)),
      files: await Promise.all(files.map(async ({ name }) => [name, await api(`${route}/attachments/${name}`)])),
    };
  }
  return record;
}
