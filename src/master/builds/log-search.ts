/** Finds text in the logs of a build's steps, holding only a chunk and the matches. */
import type { AdmittedBuild } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { stripEscapes } from '../../formats/text.js';
import { decodeLogLine, type LogLine } from '../../protocol/log.js';
import { detached } from '../../reports/reader.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import { readLog } from './stored-results.js';

export interface LogQuery {
  /** Taken literally, in either case. */
  text: string;
  /** Only the step with this index. */
  step?: number;
  limit: number;
  /** The `continue` of the search before. */
  from?: string;
  /** Asked now and then, as a large log takes a while. */
  isAbandoned?: () => boolean;
}

/** Its text has no colours, and of a long line is only the part around the match. */
export interface LogMatch extends LogLine {
  step: number;
  line: number;
}

export const LONGEST_QUERY = 200;
const SHOWN = 500;
const BEFORE = 100;

export function patternOf(text: string): RegExp {
  if (text.length > LONGEST_QUERY)
    throw new InputError(`The text to search for may have at most ${LONGEST_QUERY} characters`);
  return new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'iu');
}

function around(text: string, at: number): string {
  if (text.length <= SHOWN || at <= BEFORE) return clip(text, SHOWN);
  return clip(`…${text.slice(at - BEFORE).replace(/^[\udc00-\udfff]/, '')}`, SHOWN);
}

export async function searchLog(
  blobs: Blobs,
  build: AdmittedBuild,
  { text, step: only, limit, from = '0.1', isAbandoned }: LogQuery,
): Promise<{ items: LogMatch[]; continue?: string }> {
  const pattern = patternOf(text);
  if (!/^\d{1,9}\.\d{1,15}$/.test(from)) throw new InputError('continue must be one that a search gave');
  const [firstStep = 0, firstLine = 1] = from.split('.').map(Number);
  const items: LogMatch[] = [];
  for (const step of (build.status.steps ?? []).keys()) {
    if (step < firstStep || (only ?? step) !== step) continue;
    let line = 0;
    for await (const lines of linesOf(readLog(blobs, build, step))) {
      if (isAbandoned?.()) return { items };
      for (const stored of lines) {
        if (++line < firstLine && step === firstStep) continue;
        const decoded = decodeLogLine(stored);
        const plain = stripEscapes(decoded.text);
        const at = plain.search(pattern);
        if (at < 0) continue;
        if (items.length >= limit) return { items, continue: `${step}.${line}` };
        items.push(detached({ step, line, ...decoded, text: around(plain, at) }));
      }
    }
  }
  return { items };
}
