import { writeFile } from 'node:fs/promises';
import { messageOf } from '../../formats/errors.js';
import type { PackAnswer, PackHeader, PackQuery } from '../../protocol/source.js';
import { describeAnswer } from '../http/exchange.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { BuildLink } from './link.js';

const MAX_TRANSFERS = 3;
/** The seconds of silence that a master gets on top of the usual ones. */
const PATIENCE = 100;

/** Saves the pack of the build's revision in a file. Whatever goes wrong is an `InfrastructureError`. */
export async function fetchPack(link: BuildLink, query: PackQuery, file: string): Promise<PackHeader> {
  let line: Buffer[] = [];
  let transfers = 0;

  async function* afterFirstLine(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let inPack = false;
    line = [];
    for await (let piece of body) {
      if (!inPack) {
        while (line.length === 0 && piece[0] === 0x0a) piece = piece.subarray(1);
        const end = piece.indexOf(0x0a);
        inPack = end >= 0;
        if (piece.length > 0) line.push(inPack ? piece.subarray(0, end) : piece);
        piece = piece.subarray(end + 1);
      }
      if (inPack) yield piece;
    }
  }

  try {
    const response = await link.send('POST', '/source/', {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(query),
      wait: PATIENCE,
      receive: (body) =>
        writeFile(file, afterFirstLine(body)).catch((error: unknown) => {
          // The link repeats a request that was cut off, and would for an hour.
          throw ++transfers < MAX_TRANSFERS ? error : new Error(`the transfer was cut off (${messageOf(error)})`);
        }),
    });
    if (response.status !== 200) throw new Error(`it answered ${describeAnswer(response)}`);
    const answer = JSON.parse(Buffer.concat(line).toString()) as PackAnswer;
    if ('error' in answer) throw new Error(answer.error);
    return answer;
  } catch (error) {
    link.signal.throwIfAborted();
    throw new InfrastructureError(`the revision could not be had from the master: ${messageOf(error)}`);
  }
}
