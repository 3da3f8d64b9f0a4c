/** Serves a build's revision from this replica's clone, to the slave that holds the build. */
import { PassThrough } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { builtRevisionOf } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { messageOf } from '../../formats/errors.js';
import { isObjectId, MAX_SHALLOW, type PackAnswer, type PackQuery } from '../../protocol/source.js';
import { SourceError, type PackReceiver } from '../../sources/repository.js';
import { configurationKeyOf } from '../builds/build-index.js';
import { restoreMerge } from '../builds/merges.js';
import { openSource, packRevision } from '../builds/repositories.js';
import { HttpError, readMessage } from '../http.js';
import { answer, signal, type BuildRequest } from './ownership.js';

/** A replica may first have to clone. Meanwhile empty lines keep the slave and any proxy from giving up. */
const HEARTBEAT_MS = 5000;

function parseQuery(body: Buffer): PackQuery {
  try {
    const { depth = 0, have, shallow = [] } = JSON.parse(body.toString()) as Partial<PackQuery>;
    const areIds = shallow.every(isObjectId) && (have === undefined || isObjectId(have));
    if (Number.isInteger(depth) && depth >= 0 && areIds && shallow.length <= MAX_SHALLOW)
      return { depth, have, shallow };
  } catch {
    // It is refused like any other that has the wrong shape.
  }
  throw new HttpError(400, 'The body must be JSON with a whole number in depth, and ids in have and shallow');
}

export async function sendSource(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, build, live } = call;
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!live || !configuration || !build.status.slave?.features?.includes('source'))
    return answer(call, 409, 'This build has no source for this slave');
  const { source } = configuration.spec;
  if (!source || (source.type ?? 'git') !== 'git') return answer(call, 404, 'This build has no git repository');
  const query = parseQuery(await readMessage(request, parts.settings));
  const body = new PassThrough();
  void writeSource(call, configuration, query, body);
  return signal(call)
    .type('application/octet-stream')
    .headers({ 'cache-control': 'no-store', 'x-accel-buffering': 'no' })
    .send(body);
}

async function writeSource(
  { parts, build }: BuildRequest,
  configuration: BuildConfiguration,
  query: PackQuery,
  body: PassThrough,
): Promise<void> {
  const closed = new AbortController();
  const heartbeat = setInterval(() => body.write('\n'), HEARTBEAT_MS);
  body.once('close', () => closed.abort());
  let begun = false;
  const begin = (line: PackAnswer): void => {
    // The clone was found damaged halfway, and has been replaced. The slave will ask again.
    if (begun) throw new SourceError('SourceUnreachable', 'The clone was replaced while it was being sent.');
    begun = true;
    clearInterval(heartbeat);
    body.write(`${JSON.stringify(line)}\n`);
  };
  const receiver: PackReceiver = {
    signal: closed.signal,
    begin,
    write: (bytes) => new Promise((resolve) => body.write(bytes, () => resolve())),
  };
  try {
    const open = await openSource(parts, configuration);
    const revision = builtRevisionOf(build);
    if (open) await restoreMerge(parts, open, build);
    const sent = open && (await packRevision(open, { ...query, revision, receiver }));
    if (!sent) begin({ error: `The repository has no revision ${revision}` });
  } catch (error) {
    if (!closed.signal.aborted)
      parts.log.warn({ number: build.status.number, error: messageOf(error) }, 'Could not serve a revision');
    if (begun) return void body.destroy();
    begin({ error: error instanceof SourceError ? error.message : "The master's log has the cause" });
  }
  body.end();
}
