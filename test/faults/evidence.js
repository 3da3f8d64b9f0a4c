/** Gathers, as plain data, what the checker needs of the master's side and of the slaves' records. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { digest } from '#src/api/names.js';
import { podRecordsOf } from './workload.js';

const digestOf = (content) => createHash('sha256').update(content).digest('hex');

/** Each time that a slave began a build, with the steps as it wrote them down and the claim that it had. */
export function runsOf({ dir, namespace }, exchanges) {
  const records = readdirSync(path.join(dir, 'records'))
    .flatMap((name) =>
      readFileSync(path.join(dir, 'records', name), 'utf8')
        .split('\n')
        .slice(0, -1),
    )
    .map((line) => JSON.parse(line));
  const recipes = exchanges.filter(({ hasRecipe, delivered }) => hasRecipe && delivered);
  const runs = new Map();
  for (const { run, slave, build, at, ...step } of records) {
    if (!runs.has(run)) {
      const { claim } = recipes.findLast((it) => it.slave === slave && it.build === build && it.delivered <= at);
      runs.set(run, { slave, build, at, claim, owner: digest([namespace, 'slave', claim], 32), steps: [] });
    }
    runs.get(run).steps.push(step);
  }
  for (const { slave, build, claim, delivered: at } of recipes.filter((it) => !it.slave.startsWith('slave-'))) {
    const owner = digest([namespace, null, slave], 32);
    runs.set(claim, { slave, build, at, claim, owner, steps: podRecordsOf(slave, digestOf) });
  }
  return [...runs.values()].sort((a, b) => a.at - b.at);
}

async function read(system, route) {
  const response = await system.request(route);
  const content = Buffer.from(await response.arrayBuffer());
  return response.ok ? content : Buffer.from(JSON.stringify({ items: [], failed: `${response.status} ${content}` }));
}

/** For each step, the bytes that the times of its lines take as they are sent: the digits and a space. */
async function timeBytesOf(get) {
  const bytes = [];
  for (let answer; answer?.more !== false;) {
    answer = JSON.parse(await get(answer ? `progress?cursor=${answer.cursor}` : 'progress'));
    for (const { step, lines } of answer.parts)
      for (const { elapsed } of lines)
        bytes[step] = (bytes[step] ?? 0) + (elapsed === undefined ? 0 : `${elapsed} `.length);
  }
  return bytes;
}

/** A build, with its logs, tests and attachments as the API serves them. */
async function storedOf(system, { metadata, spec, status }) {
  const get = (route) => read(system, `builds/${metadata.name}/${route}`);
  const itemsOf = async (route) => JSON.parse(await get(route)).items.map(({ name }) => name);
  const logs = String(await get('log')).split(/^==> .*\n/m);
  const attachments = {};
  for (const name of await itemsOf('attachments')) attachments[name] = digestOf(await get(`attachments/${name}`));
  const tests = await itemsOf('reports/test');
  const timeBytes = await timeBytesOf(get);
  return {
    spec,
    status,
    attachments,
    tests,
    timeBytes,
    logs: logs.slice(1).map((text) => text.split('\n').slice(0, -1)),
  };
}

export async function buildsOf(system, builds) {
  const stored = [];
  for (let index = 0; index < builds.length; index += 8)
    stored.push(...(await Promise.all(builds.slice(index, index + 8).map((build) => storedOf(system, build)))));
  return stored;
}

/** From the blob store's own files and from the API server, not from the master. */
export async function remainsOf({ blobs, space }) {
  const isFile = (name) => statSync(path.join(blobs, name), { throwIfNoEntry: false })?.isFile();
  return {
    blobs: readdirSync(blobs, { recursive: true }).filter(isFile),
    pods: ((await space?.list('Pod')) ?? []).map(({ metadata }) => metadata.name),
  };
}
