/**
 * A log as it is streamed and stored: UTF-8 lines, each ended by LF and begun by one letter that gives its level.
 * With the extension `times` the letter is a capital, and is followed by the milliseconds since the step began and a space.
 * A chunk always holds whole lines, and the master stores it without parsing it.
 */

export type LogLevel = 'info' | 'warning' | 'error';

export interface LogLine {
  level: LogLevel;
  text: string;
  /** Milliseconds since the step began. Older logs and those of the original slave have none. */
  elapsed?: number;
}

export const LOG_TYPE = 'application/x-bitten-log';
/** The most that a slave sends in one request. */
export const MAX_LOG_CHUNK = 4 * 1024 * 1024;
const LEVEL_MARKS: Record<LogLevel, string> = { info: 'i', warning: 'w', error: 'e' };
const TIMED = /^([IWE])(\d{1,10}) /;

/** Text with line breaks becomes several lines of the same level. */
export function encodeLogLine(level: LogLevel, text: string, elapsed?: number): string {
  const mark =
    elapsed === undefined ? LEVEL_MARKS[level] : `${LEVEL_MARKS[level].toUpperCase()}${Math.round(elapsed)} `;
  return `${mark}${text.replace(/\r\n?|\n/g, `\n${mark}`)}\n`;
}

export function decodeLogLine(line: string): LogLine {
  const [head, mark = line[0], elapsed] = TIMED.exec(line) ?? [];
  const level = mark === 'e' || mark === 'E' ? 'error' : mark === 'w' || mark === 'W' ? 'warning' : 'info';
  return head ? { level, text: line.slice(head.length), elapsed: Number(elapsed) } : { level, text: line.slice(1) };
}

/** Such as 0:03.2, or 1:02:03.4 from an hour on. */
export function formatElapsed(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (value: number): string => String(value).padStart(2, '0');
  const start = hours > 0 ? `${hours}:${padded(minutes)}` : minutes;
  return `${start}:${padded(seconds % 60)}.${Math.floor(milliseconds / 100) % 10}`;
}
