/** A build's caches. Nothing that goes wrong here ends the build. */
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { combinationKey, isFinished } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import { messageOf } from '../../formats/errors.js';
import { SAVE_TIME, SHORT_DIGEST, type CacheAnswer, type CacheQuery } from '../../protocol/caches.js';
import { configurationKeyOf } from '../builds/build-index.js';
import { choose, noteUse, saveEntry, trimCaches } from '../caches/caches.js';
import { archiveOf, entriesIn, folderOf, idOf, type StoredEntry } from '../caches/entries.js';
import { scopesOf, type Scopes } from '../caches/scopes.js';
import { bodyOf, HttpError, sendText } from '../http.js';
import { LimitError } from '../limits.js';
import type { BuildRequest } from './ownership.js';
import { ownerOf, paramsOf } from './slave-request.js';

const SHORT = new RegExp(`^[0-9a-f]{${SHORT_DIGEST}}$`);
const SHAPES = {
  name: SHORT,
  key: SHORT,
  place: SHORT,
  digest: /^[0-9a-f]{64}$/,
  system: /^[^\0-\x1f]{1,200}$/,
  paths: /^[^\0]+$/,
};

function fieldOf({ request }: BuildRequest, name: keyof typeof SHAPES): string {
  const value = (request.query as Record<string, unknown>)[name];
  if (typeof value === 'string' && SHAPES[name].test(value)) return value;
  throw new HttpError(400, `The parameter ${name} is missing or malformed`);
}

interface Asked extends CacheQuery, Scopes {
  folderIn(scope: string): string;
}

/** The slave says which cache it means. Whose that is, it has no say in. */
function askedBy(call: BuildRequest): Asked {
  const { parts, request, build } = call;
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!configuration) throw new HttpError(403, 'The configuration of this build is gone');
  const [name, system, key] = [fieldOf(call, 'name'), fieldOf(call, 'system'), fieldOf(call, 'key')];
  const place = 'place' in (request.query as object) ? fieldOf(call, 'place') : undefined;
  const { metadata, spec } = build;
  const cache = [spec.configuration, spec.platform, combinationKey(spec.matrix), system, name];
  const folderIn = (scope: string): string => folderOf(metadata.namespace, [cache, scope]);
  return { name, system, key, place, ...scopesOf(build, configuration), folderIn };
}

/** `GET cache/` chooses an entry, and `GET cache/ID` gives its archive. */
export async function sendCache(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, reply, live } = call;
  const { blobs } = parts;
  if (!live) throw new HttpError(403, 'This build is not running on this slave');
  const asked = askedBy(call);
  const scopes = await Promise.all(asked.reads.map((scope) => entriesIn(blobs, asked.folderIn(scope))));
  const id = paramsOf(request)['*'];
  void reply.header('cache-control', 'no-store');
  if (id)
    return sendArchive(
      call,
      scopes.flat().find((entry) => idOf(entry) === id),
    );
  const chosen = choose(scopes, asked);
  const answer: CacheAnswer = { writable: asked.writes !== undefined };
  if (!chosen) return reply.send(answer);
  noteUse(blobs, chosen).catch((error) =>
    parts.log.warn({ error: messageOf(error) }, 'Could not note the use of a cache'),
  );
  const { digest, size, key, saved } = chosen;
  const scope = asked.reads[scopes.findIndex((entries) => entries.includes(chosen))] ?? '';
  const [exact, own] = [key === asked.key, scope === asked.writes];
  answer.entry = { id: idOf(chosen), digest, size, exact, scope, own, age: Date.now() - saved };
  return reply.send(answer);
}

async function sendArchive({ parts, reply }: BuildRequest, entry: StoredEntry | undefined): Promise<FastifyReply> {
  const content = entry && (await parts.blobs.read(archiveOf(entry)));
  if (!content) throw new HttpError(410, 'The entry has just been replaced or removed');
  return reply
    .type('application/gzip')
    .header('x-accel-buffering', 'no')
    .send(Readable.from(content, { objectMode: false }));
}

/** Saving does not hold the verdict up, so the slave that has ended a build may do this, and only this, for a while. */
function maySave(call: BuildRequest): boolean {
  const { build, live } = call;
  if (live) return true;
  const { slave, finishedAt = '' } = build.status;
  return isFinished(build) && slave?.owner === ownerOf(call) && Date.now() - Date.parse(finishedAt) < SAVE_TIME;
}

async function* verified(body: AsyncIterable<Buffer>, digest: string): AsyncIterable<Buffer> {
  const hash = createHash('sha256');
  for await (const piece of body) {
    hash.update(piece);
    yield piece;
  }
  if (hash.digest('hex') !== digest) throw new HttpError(400, 'The archive does not have its digest');
}

/** `POST save-cache/`. */
export async function takeCache(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, reply, build } = call;
  const { blobs, settings } = parts;
  if (!maySave(call)) throw new HttpError(403, "This build is no longer this slave's, or ended too long ago");
  const asked = askedBy(call);
  const { writes: scope, key, place, system } = asked;
  if (scope === undefined) throw new HttpError(403, 'This build may read caches, but not write them');
  const [digest, paths] = [fieldOf(call, 'digest'), clip(fieldOf(call, 'paths'), 500)];
  const size = Number(request.headers['content-length']);
  if (!Number.isSafeInteger(size)) throw new HttpError(411, 'The upload must have a Content-Length');
  if (size > settings.limits.cacheSize) throw new LimitError('The cache', 'cacheSize', settings.limits);
  const { configuration, platform = '', matrix } = build.spec;
  await saveEntry(
    blobs,
    { folder: asked.folderIn(scope), key, place, size, digest },
    { configuration, paths, scope, platform, matrix, system, build: build.status.number },
    verified(bodyOf(request), digest),
  );
  await trimCaches(blobs, settings.limits.cacheSize);
  return sendText(reply, 201, 'Cache saved');
}
