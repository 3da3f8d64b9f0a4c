import type http from 'node:http';
import { codeOf, messageOf } from '../../formats/errors.js';

/** A body that can be read again for each attempt. A piece may be overwritten once the next is asked for. */
export interface Body {
  length: number;
  pieces(): Iterable<Buffer>;
}

export interface Request {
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

export interface Response {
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
const SILENCE = 20;
const BYTES_A_SECOND = 100_000;
const MAX_ANSWER = 64 * 1024 * 1024;

/** Sends a request and reads its answer. Trouble on the wire is thrown as `Unavailable`; a local file's is not. */
export async function exchange(outgoing: http.ClientRequest, request: Request): Promise<Response> {
  const { url, body, wait = 0, signal, receive } = request;
  const seconds = SILENCE + wait + Math.floor((body?.length ?? 0) / BYTES_A_SECOND);
  let fail: (error: unknown) => void = () => {};
  const cut = (error: unknown) => new Unavailable(`${url.origin}: ${messageOf(error) || codeOf(error)}`, codeOf(error));
  const silent = () => fail(new Unavailable(`${url.origin}: no answer in ${seconds} s`, 'ETIMEDOUT'));
  const abandon = () => fail(signal.reason);
  const timer = setTimeout(silent, seconds * 1000);

  async function* piecesOf(incoming: http.IncomingMessage): AsyncGenerator<Buffer> {
    try {
      for await (const piece of incoming) {
        timer.refresh();
        yield piece as Buffer;
      }
    } catch (error) {
      throw cut(error);
    }
  }

  /** It listens to events, which cost less than an iterator. */
  function collect(incoming: http.IncomingMessage, done: (whole: Buffer) => void): void {
    const pieces: Buffer[] = [];
    let size = 0;
    incoming.on('error', (error) => fail(cut(error))).on('end', () => done(Buffer.concat(pieces)));
    incoming.on('data', (piece: Buffer) => {
      timer.refresh();
      if ((size += piece.length) <= MAX_ANSWER) pieces.push(piece);
      else fail(new Error("The master's answer is larger than 64 MiB"));
    });
  }

  try {
    return await new Promise<Response>((resolve, reject) => {
      fail = reject;
      outgoing.on('error', (error) => fail(cut(error)));
      outgoing.on('response', (incoming) => {
        const { statusCode: status = 0, headers } = incoming;
        const done = (whole: Buffer = Buffer.alloc(0)) => {
          // A refusal can come before the whole body has been sent.
          if (!outgoing.writableEnded) outgoing.destroy();
          resolve({ url, status, headers, body: whole });
        };
        if (receive && status === 200) receive(piecesOf(incoming)).then(() => done(), fail);
        else collect(incoming, done);
      });
      signal.throwIfAborted();
      signal.addEventListener('abort', abandon);
      writeBody(outgoing, body, () => timer.refresh()).catch(fail);
    });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abandon);
  }
}

async function writeBody(outgoing: http.ClientRequest, body: Request['body'], onProgress: () => void): Promise<void> {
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

/** A status with what the master said about it, unless that is a web page. */
export function describeAnswer({ status, headers, body }: Response): string {
  const text = /html/i.test(headers['content-type'] ?? '') ? '' : body.toString('utf8', 0, 8192).trim();
  return text ? `${status}: ${text}` : String(status);
}
