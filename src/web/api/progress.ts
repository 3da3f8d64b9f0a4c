/** A build's log from a cursor on. The cursor is all the state there is, so any replica can go on, after a restart too. */
import type { FastifyInstance } from 'fastify';
import { withStatus, type AdmittedBuild } from '../../api/build.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import { readLog } from '../../master/builds/stored-results.js';
import { HttpError } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import { decodeLogLine } from '../../protocol/log.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { logKey } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import { flagOf, queryOf } from '../query.js';
import { cachedBuildOf, ROOT } from './lookup.js';
import type { LogPart } from './schemas.js';
import { briefOf } from './selection.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  auth: Auth;
}

export interface Progress {
  build: AdmittedBuild;
  parts: LogPart[];
  cursor: string;
  more: boolean;
}

interface Cursor {
  attempt: number;
  step: number;
  /** Bytes of the step's log as it is stored. */
  offset: number;
}

/** About how many bytes of log one answer holds. */
const BUDGET = 512 * 1024;
const LINE_FEED = 0x0a;

function parseCursor(text: string): Cursor {
  if (!/^\d{1,9}\.\d{1,9}\.\d{1,15}$/.test(text)) throw new HttpError(400, 'cursor must be one that this route gave');
  const [attempt = 0, step = 0, offset = 0] = text.split('.').map(Number);
  return { attempt, step, offset };
}

/** Of a running step, only what was streamed: that still grows, and would shift the offsets of what comes after it. */
async function* contentOf(blobs: Blobs, build: AdmittedBuild, { step, offset }: Cursor): AsyncIterable<Buffer> {
  const key = logKey(build, step, 'stream');
  if (build.status.steps?.[step]?.status !== 'running') yield* readLog(blobs, build, step, offset);
  else if (offset < ((await blobs.size(key)) ?? 0)) yield* (await blobs.read(key, offset)) ?? [];
}

/** Whole lines, until the budget is used up. A line that is longer than the budget is still given. */
async function takeLines(content: AsyncIterable<Buffer>, budget: number): Promise<{ bytes: Buffer; cut: boolean }> {
  const chunks: Buffer[] = [];
  let [size, cut] = [0, false];
  for await (const chunk of content) {
    chunks.push(chunk);
    size += chunk.length;
    cut = size >= budget && chunk.includes(LINE_FEED);
    if (cut) break;
  }
  const all = Buffer.concat(chunks);
  return { bytes: all.subarray(0, all.lastIndexOf(LINE_FEED) + 1), cut };
}

async function progressOf(blobs: Blobs, build: AdmittedBuild, from: Cursor, withLines: boolean): Promise<Progress> {
  const { attempt = 0, steps = [] } = build.status;
  let at = attempt > from.attempt ? { attempt, step: 0, offset: 0 } : from;
  const parts: LogPart[] = [];
  let [budget, more] = [BUDGET, false];
  // A replica that lags may not know the cursor's attempt or step yet, and then has nothing to add.
  while (at.attempt === attempt && at.step < steps.length) {
    const { step, offset } = at;
    const taken = withLines ? await takeLines(contentOf(blobs, build, at), budget) : undefined;
    const bytes = taken?.bytes ?? Buffer.alloc(0);
    more = taken?.cut ?? false;
    const ended = !more && steps[step]?.status !== 'running';
    parts.push({ step, lines: bytes.toString().split('\n').slice(0, -1).map(decodeLogLine), ended });
    at = ended ? { attempt, step: step + 1, offset: 0 } : { attempt, step, offset: offset + bytes.length };
    budget -= bytes.length;
    if (!ended) break;
  }
  return { build: briefOf(build), parts, cursor: `${at.attempt}.${at.step}.${at.offset}`, more };
}

export function progressRoutes(server: FastifyInstance, parts: Parts): void {
  server.get(`${ROOT}/builds/:name/progress`, async (request) => {
    const build = withStatus(await cachedBuildOf(parts, request));
    const cursor = parseCursor(queryOf(request, 'cursor') || '0.0.0');
    return progressOf(parts.blobs, build, cursor, flagOf(request, 'lines') ?? true);
  });
}
