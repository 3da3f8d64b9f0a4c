/** A build's log, whole reports and attachments, streamed from the blob store. */
import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { withStatus, type AdmittedBuild } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import type { Auth } from '../../master/auth/auth.js';
import { listAttachments, openAttachment } from '../../master/builds/attachments.js';
import type { Builds } from '../../master/builds/builds.js';
import { readItems, readLog, stepsReporting } from '../../master/builds/stored-results.js';
import { marksOf, withVerdicts } from '../../master/history/marks.js';
import { lintItemsOf, metricItemsOf } from '../../master/history/measures.js';
import { trendOf } from '../../master/history/trend.js';
import { attachmentHeader, HttpError } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import { decodeLogLine } from '../../protocol/log.js';
import { isCategory } from '../../reports/item.js';
import { summarize, toStatusItem } from '../../reports/summary.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildAttachments, configurationAttachments } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import { wholeNumberOf } from '../query.js';
import { paramsOf, resourceOf, ROOT } from './lookup.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  auth: Auth;
}

const CHUNK = 64 * 1024;

async function* logText(blobs: Blobs, build: AdmittedBuild, only?: number): AsyncIterable<string> {
  for (const [index, step] of (build.status.steps ?? []).entries()) {
    if (only !== undefined && index !== only) continue;
    if (only === undefined) yield `==> ${step.id}\n`;
    for await (const lines of linesOf(readLog(blobs, build, index)))
      yield `${lines.map((line) => decodeLogLine(line).text).join('\n')}\n`;
  }
}

async function* itemsOf(blobs: Blobs, build: AdmittedBuild, category: string): AsyncIterable<object> {
  const stored = readItems(blobs, build, category);
  if (category === 'lint') yield* lintItemsOf(blobs, build);
  else if (category === 'metric') yield* metricItemsOf(blobs, build);
  else if (category !== 'test') yield* stored;
  else for await (const item of withVerdicts(stored, await marksOf(blobs, build))) yield toStatusItem('test', item);
}

/** Shaped like the report in the status, with every item whole. A category that we do not know has its items as sent. */
async function* reportJson(blobs: Blobs, build: AdmittedBuild, category: string): AsyncIterable<string> {
  const { items, truncated, ...totals } = (isCategory(category) ? build.status.reports?.[category] : undefined) ?? {};
  const stored = readItems(blobs, build, category);
  // A file that several steps cover is one item, so coverage cannot be passed through.
  if (category === 'coverage') {
    yield JSON.stringify({ ...totals, ...(await summarize(category, stored)) });
    return;
  }
  let [json, separator] = [`${JSON.stringify({ ...totals, items: [] }).slice(0, -2)}`, ''];
  for await (const shown of itemsOf(blobs, build, category)) {
    json += separator + JSON.stringify(shown);
    separator = ',';
    if (json.length < CHUNK) continue;
    yield json;
    json = '';
  }
  yield `${json}]}`;
}

/** Whatever its name or content, an attachment is a download, and never a page of this origin. */
async function sendAttachment(blobs: Blobs, folder: string, name: string, reply: FastifyReply): Promise<FastifyReply> {
  const found = await openAttachment(blobs, folder, name);
  if (!found) throw new HttpError(404, `There is no attachment ${clip(name, 300)}`);
  return reply
    .type('application/octet-stream')
    .headers({
      'content-disposition': attachmentHeader(found.name),
      'content-length': found.size,
      'content-security-policy': "sandbox; default-src 'none'",
    })
    .send(Readable.from(found.bytes));
}

export function resultRoutes(server: FastifyInstance, parts: Parts): void {
  const { blobs } = parts;
  const buildOf = async (request: FastifyRequest): Promise<AdmittedBuild> =>
    withStatus(await resourceOf(parts, request, 'Build', 'read'));
  const stream = (text: AsyncIterable<string>): Readable => Readable.from(text, { objectMode: false });

  server.get(`${ROOT}/builds/:name/log`, async (request, reply) => {
    const text = logText(blobs, await buildOf(request), wholeNumberOf(request, 'step'));
    return reply.type('text/plain; charset=utf-8').send(stream(text));
  });
  server.get(`${ROOT}/builds/:name/reports/:category`, async (request, reply) => {
    const [build, { category }] = [await buildOf(request), paramsOf(request)];
    if (stepsReporting(build, category).length === 0)
      throw new HttpError(404, `This build has no ${clip(category, 100)} report`);
    return reply.type('application/json; charset=utf-8').send(stream(reportJson(blobs, build, category)));
  });
  server.get(`${ROOT}/buildconfigurations/:name/trend`, async (request) => {
    const { metadata } = await resourceOf(parts, request, 'BuildConfiguration', 'read');
    return { items: await trendOf(parts, metadata.namespace, metadata.name) };
  });

  const folders: Record<string, (request: FastifyRequest) => Promise<string>> = {
    builds: async (request) => buildAttachments(await buildOf(request)),
    buildconfigurations: async (request) => {
      const { metadata } = await resourceOf(parts, request, 'BuildConfiguration', 'read');
      return configurationAttachments(metadata.namespace, metadata.name);
    },
  };
  for (const [plural, folderOf] of Object.entries(folders)) {
    const path = `${ROOT}/${plural}/:name/attachments`;
    server.get(path, async (request) => ({ items: await listAttachments(blobs, await folderOf(request)) }));
    server.get(`${path}/*`, async (request, reply) =>
      sendAttachment(blobs, await folderOf(request), paramsOf(request)['*'], reply),
    );
  }
}
