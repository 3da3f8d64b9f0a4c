import { setImmediate } from 'node:timers/promises';
import { clip } from '../../formats/clip.js';
import { messageOf } from '../../formats/errors.js';
import { Header } from '../../protocol/extensions.js';
import { type StepResult, writeResult } from '../../protocol/result-writer.js';
import { ExitError } from '../exit.js';
import { describeAnswer, type HttpResponse } from '../http/exchange.js';
import type { StepRecord } from '../step/record.js';
import { Spool } from '../step/spool.js';
import { upload } from './files.js';
import type { BuildLink } from './link.js';

/** A glob may match far more files than the master takes, and each would be sent only to be refused. */
const MAX_REFUSALS = 10;
const BYTES_PER_YIELD = 1024 * 1024;

export async function sendAttachments(link: BuildLink, record: StepRecord, formToken: string): Promise<void> {
  let refusals = 0;
  for (const [index, attachment] of record.attachments.entries()) {
    if (refusals === MAX_REFUSALS)
      return record.error(`${record.attachments.length - index} more files were not attached`);
    if (attachment.name.includes('/') && !link.has('steps'))
      record.write('warning', `This master keeps no paths, so ${attachment.name} replaces any file of its base name\n`);
    try {
      await upload(link, attachment, formToken);
    } catch (error) {
      if (error instanceof ExitError) throw error;
      refusals++;
      record.error(`Cannot attach ${attachment.file}: ${messageOf(error)}`);
    }
    link.signal.throwIfAborted();
    if (record.inTrouble) return;
  }
}

/** What the master says of the steps to come. */
export interface Direction {
  /** Go on, even after a failure. */
  continueBuild?: boolean;
  /** With this step of the recipe. */
  next?: number;
}

function directionOf({ headers }: HttpResponse): Direction {
  return { continueBuild: headers[Header.build] === 'continue', next: Number(headers[Header.nextStep]) || undefined };
}

export async function sendResult(link: BuildLink, record: StepRecord): Promise<Direction> {
  const { step, failed, duration, errors } = record;
  const logs = link.has('log') ? [] : record.log.sections();
  const outcome = await post(link, { step, failed, duration, errors, logs, reports: record.reports.list() });
  if (typeof outcome !== 'string') {
    if (outcome.status >= 400) record.error(`The master refused the result (${describeAnswer(outcome)})`);
    return directionOf(outcome);
  }
  // Without some result, the build would stay open until the master timed it out.
  const message = `The result of this step could not be delivered: ${outcome}`;
  link.slave.logger.error(message);
  // Short enough to need no disk.
  const brief = errors.slice(0, 10).map((error) => ({ ...error, message: clip(error.message, 1000) }));
  const bare = { step, failed: true, duration, logs: [], reports: [] };
  const second = await post(link, { ...bare, errors: [...brief, { message, kind: 'infrastructure' }] });
  // If this is refused too, the first may have arrived after all; the answer to the next step will tell.
  if (typeof second === 'string') return {};
  record.error(message);
  return directionOf(second);
}

/** Gives the master's answer if it has dealt with the step, and otherwise what went wrong. */
async function post(link: BuildLink, result: StepResult): Promise<HttpResponse | string> {
  const spool = new Spool(link.slave.workDir);
  try {
    try {
      await fill(spool, result);
    } catch (error) {
      return messageOf(error);
    }
    const response = await link.send('POST', '/steps/', { body: { length: spool.size, pieces: () => spool.bytes() } });
    if (response.status < 300) return response;
    link.signal.throwIfAborted();
    // A 413 from our master means that it has failed the step itself; one from a proxy lacks the header.
    if (response.status === 413 && response.headers[Header.build]) return response;
    return `the master answered ${describeAnswer(response)}`;
  } finally {
    spool.close();
  }
}

/** The XML is written out first, because Bitten's master needs to be told its length. */
async function fill(spool: Spool, result: StepResult): Promise<void> {
  let nextYield = BYTES_PER_YIELD;
  for (const xml of writeResult(result)) {
    spool.append(xml);
    if (spool.size < nextYield) continue;
    nextYield = spool.size + BYTES_PER_YIELD;
    await setImmediate();
  }
}
