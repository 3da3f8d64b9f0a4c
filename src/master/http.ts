/** What the protocol's routes, the API and the pages share. */
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream/promises';
import { serialize } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { InputError } from '../formats/errors.js';
import { DiskFullError } from '../store/blobs.js';
import { isStoreError } from '../store/store.js';
import { LimitError } from './limits.js';
import type { Settings } from './settings.js';

/** An answer other than success, with a message for the client. */
export class HttpError extends Error {
  override readonly name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const firstOf = (header: string | string[] | undefined): string | undefined =>
  String(header ?? '')
    .split(',')[0]
    ?.trim() || undefined;

export const isUnder = (url: string, basePath: string): boolean =>
  basePath !== '' && url.startsWith(basePath) && /^($|[/?])/.test(url.slice(basePath.length));

/**
 * The master's root as this client reaches it. A proxy's headers are believed from anyone here, as the result goes only
 * to the client that sent them.
 */
export function rootOf(request: FastifyRequest, { basePath, publicUrl }: Settings): { origin: string; prefix: string } {
  const { headers, socket } = request;
  const named = firstOf(headers['x-forwarded-host']) ?? headers.host ?? '';
  const host = /^[\w.:[\]-]+$/.test(named) ? named : `${socket.localAddress}:${socket.localPort}`;
  const published = publicUrl === undefined ? undefined : new URL(publicUrl);
  if (published?.host === host.toLowerCase())
    return { origin: published.origin, prefix: published.pathname.replace(/\/$/, '') };
  const forwarded = firstOf(headers['x-forwarded-prefix'])?.replace(/\/+$/, '') ?? '';
  const own = isUnder(request.originalUrl, basePath) ? basePath : '';
  return {
    origin: `${firstOf(headers['x-forwarded-proto']) === 'https' ? 'https' : 'http'}://${host}`,
    prefix: own || (/^(\/[\w.~%-]+)*$/.test(forwarded) ? forwarded : ''),
  };
}

export function setCookie(
  reply: FastifyReply,
  name: string,
  value: string,
  root: { origin: string; prefix: string },
): void {
  const options = {
    path: root.prefix || '/',
    httpOnly: true,
    sameSite: 'lax',
    secure: root.origin.startsWith('https:'),
  } as const;
  void reply.header('set-cookie', serialize(name, value, options));
}

/** The body as it arrives. Leaving it early does not close the connection, so an answer can still be sent. */
export function bodyOf(request: FastifyRequest): AsyncIterable<Buffer> {
  return request.raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}

/** A whole body of at most `most` bytes. It listens to events, as an iterator would cost more than all of an idle poll. */
export function readBody({ raw, headers }: FastifyRequest, most: number, tooLarge: () => Error): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (Number(headers['content-length']) > most) return reject(tooLarge());
    if (raw.destroyed) return reject(new HttpError(400, 'The request was cut off'));
    const chunks: Buffer[] = [];
    let size = 0;
    const take = (chunk: Buffer): void => {
      if ((size += chunk.length) <= most) return void chunks.push(chunk);
      raw.off('data', take);
      reject(tooLarge());
    };
    raw
      .on('data', take)
      .on('error', reject)
      .on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)));
  });
}

/** A whole body that should be small. */
export function readMessage(request: FastifyRequest, { limits }: Settings): Promise<Buffer> {
  return readBody(request, limits.messageSize, () => new LimitError('The request', 'messageSize', limits));
}

/** Reads the rest of a body. A client that is still sending when the connection closes never sees the answer. */
export async function discardBody(message: IncomingMessage): Promise<void> {
  if (!message.complete) await finished(message.resume()).catch(() => undefined);
}

export function sendText(reply: FastifyReply, status: number, text: string): FastifyReply {
  return reply.code(status).type('text/plain; charset=utf-8').send(text);
}

/** Names a download. The plain form is for old clients; the encoded one (RFC 6266) has the name whole. */
export function attachmentHeader(name: string): string {
  const plain = name.replace(/[^\w.-]/g, '_');
  const encoded = Buffer.from(name).toString('hex').replace(/../g, '%$&');
  return `attachment; filename=${plain}${plain === name ? '' : `; filename*=UTF-8''${encoded}`}`;
}

/** The status that an error stands for; nothing if it is a fault of ours. */
export function statusOf(error: unknown): number | undefined {
  if (error instanceof HttpError) return error.status;
  if (error instanceof LimitError) return 413;
  if (error instanceof InputError || isStoreError(error, 'Invalid')) return 400;
  if (error instanceof DiskFullError) return 507;
  if (isStoreError(error, 'Unavailable', 'Forbidden')) return 503;
  const fromFastify = (error as { statusCode?: number } | undefined)?.statusCode;
  return fromFastify !== undefined && fromFastify < 500 ? fromFastify : undefined;
}

/** Anyone may be told this. The cause, which names the master's account, is in its log. */
export const OUT_OF_REACH = 'That namespace is out: it is deleted, or the master has lost its rights there';
