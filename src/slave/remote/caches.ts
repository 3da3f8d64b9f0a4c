/** The requests about caches. None of them can end the build, and uploads go on after its end. */
import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import type { CacheAnswer, CacheQuery } from '../../protocol/caches.js';
import { Header } from '../../protocol/extensions.js';
import type { CacheServer } from '../caches/step-cache.js';
import { describeAnswer, Unavailable, type HttpRequest, type HttpResponse } from '../http/exchange.js';
import { readPieces } from '../step/spool.js';
import { backoff, pause } from '../waiting.js';
import type { BuildLink } from './link.js';

/** A build is better off cold than waiting. Nobody waits for an upload, which outlasts a master's restart. */
const TRIES = { GET: 3, POST: 8 };

const searchOf = (query: CacheQuery): string => new URLSearchParams({ ...query }).toString();

export function cacheServerOf(link: BuildLink): CacheServer {
  const { session, url, claim } = link.assignment;

  async function send(
    method: keyof typeof TRIES,
    path: string,
    call: Pick<HttpRequest, 'body' | 'receive'> = {},
  ): Promise<HttpResponse> {
    const signal = method === 'GET' ? link.signal : link.stop;
    const headers = { [Header.claim]: claim, ...(call.body && { 'content-type': 'application/gzip' }) };
    for (let failures = 1; ; failures++) {
      try {
        const response = await session.send({ ...call, method, url: new URL(url.href + path), headers, signal });
        if (response.status < 300) return response;
        throw new Error(`the master answered ${describeAnswer(response)}`);
      } catch (error) {
        if (!(error instanceof Unavailable) || error.code === '507' || failures === TRIES[method]) throw error;
        await pause(backoff(failures), signal);
      }
    }
  }

  return {
    async find(query) {
      return JSON.parse((await send('GET', `/cache/?${searchOf(query)}`)).body.toString()) as CacheAnswer;
    },

    async download(query, { id, digest }, file) {
      let received = '';
      async function receive(body: AsyncIterable<Buffer>): Promise<void> {
        const hash = createHash('sha256');
        const descriptor = openSync(file, 'w', 0o600);
        try {
          for await (const piece of body) {
            hash.update(piece);
            writeFileSync(descriptor, piece);
          }
        } finally {
          closeSync(descriptor);
        }
        received = hash.digest('hex');
      }
      await send('GET', `/cache/${id}?${searchOf(query)}`, { receive });
      if (received !== digest) throw new Error('its archive is damaged');
    },

    async upload(query, file) {
      const descriptor = openSync(file, 'r');
      try {
        const { size } = fstatSync(descriptor);
        const body = { length: size, pieces: () => readPieces(descriptor, 0, size) };
        await send('POST', `/save-cache/?${searchOf(query)}`, { body });
        link.slave.logger.info(`Saved the cache of ${query.paths}: ${(size / 2 ** 20).toFixed(1)} MiB`);
      } finally {
        closeSync(descriptor);
      }
    },
  };
}
