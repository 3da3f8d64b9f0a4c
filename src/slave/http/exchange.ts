import type http from 'node:http';
import { codeOf, messageOf } from '../../formats/errors.js';
import { unlessAborted } from '../waiting.js';

/** A body that can be read again for each attempt. A piece may be overwritten once the next is asked for. */
export interface Body {
  length: number;
  pieces(): Iterable<Buffer>;
}

export interface HttpRequest {
  method: string;
  url: URL;
  headers?: Record<string, string>;
  body?: string | Body;
  signal: AbortSignal;
  /** Seconds for which the master may hold its answer. */
  wait?: number;
  /** Reads the body of a 200 in place of collecting it. */
  receive?: (body: AsyncIterable<Buffer>) => Promise<void>;
}

export interface HttpResponse {
  url: URL;
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
}

/** The master could not be reached, fell silent, or said to come back later. */
export class Unavailable extends Error {
  constructor(
    message: string,
    readonly code?: string,
    /** The milliseconds of a `Retry-After`. */
    readonly retryAfter = 0,
  ) {
    super(message);
  }
}

/** The seconds of silence after which a request is given up. A large body earns more, for the master to store it. */
const IDLE_TIMEOUT = 20;
const BYTES_PER_SECOND = 100_000;
const MAX_ANSWER = 64 * 1024 * 1024;

/** Sends a request and reads its answer. A network error is thrown as `Unavailable`; a local file's is not. */
export async function exchange(outgoing: http.ClientRequest, request: HttpRequest): Promise<HttpResponse> {
  const { url, body, wait = 0, signal } = request;
  const seconds = IDLE_TIMEOUT + wait + Math.floor((body?.length ?? 0) / BYTES_PER_SECOND);
  let fail: (error: unknown) => void = () => {};
  const failure = new Promise<never>((_resolve, reject) => (fail = reject));
  const unavailable = (error: unknown) =>
    new Unavailable(`${url.origin}: ${messageOf(error) || codeOf(error)}`, codeOf(error));
  const onTimeout = () => fail(new Unavailable(`${url.origin}: no answer in ${seconds} s`, 'ETIMEDOUT'));
  const timer = setTimeout(onTimeout, seconds * 1000);

  async function* piecesOf(incoming: http.IncomingMessage): AsyncGenerator<Buffer> {
    try {
      for await (const piece of incoming) {
        timer.refresh();
        yield piece as Buffer;
      }
    } catch (error) {
      throw unavailable(error);
    }
  }

  async function answer(): Promise<HttpResponse> {
    const incoming = await new Promise<http.IncomingMessage>((resolve, reject) => {
      outgoing.once('response', resolve).on('error', (error) => reject(unavailable(error)));
    });
    const response = { url, status: incoming.statusCode ?? 0, headers: incoming.headers, body: Buffer.alloc(0) };
    if (request.receive && response.status === 200) await request.receive(piecesOf(incoming));
    else response.body = await collect(piecesOf(incoming));
    // A refusal can come before the whole body has been sent.
    if (!outgoing.writableEnded) outgoing.destroy();
    return response;
  }

  try {
    writeBody(outgoing, body, () => timer.refresh()).catch(fail);
    return await unlessAborted(Promise.race([answer(), failure]), signal);
  } finally {
    clearTimeout(timer);
  }
}

async function writeBody(
  outgoing: http.ClientRequest,
  body: HttpRequest['body'],
  onProgress: () => void,
): Promise<void> {
  if (typeof body !== 'object') return void outgoing.end(body);
  let left = body.length;
  for (const piece of body.pieces()) {
    left -= piece.length;
    if (left === 0) return void outgoing.end(piece);
    const error = await new Promise((resolve) => outgoing.write(piece, resolve));
    if (error || outgoing.destroyed) return;
    onProgress();
  }
  outgoing.end();
}

async function collect(pieces: AsyncIterable<Buffer>): Promise<Buffer<ArrayBuffer>> {
  const all: Buffer[] = [];
  let size = 0;
  for await (const piece of pieces) {
    size += piece.length;
    if (size > MAX_ANSWER) throw new Error("The master's answer is larger than 64 MiB");
    all.push(piece);
  }
  return Buffer.concat(all);
}

/** A status with what the master said about it, unless that is a web page. */
export function describeAnswer({ status, headers, body }: HttpResponse): string {
  const text = /html/i.test(headers['content-type'] ?? '') ? '' : body.toString('utf8', 0, 8192).trim();
  return text ? `${status}: ${text}` : String(status);
}
