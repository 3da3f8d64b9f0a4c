/** When a schedule is due, whatever daylight saving time and the clock do. */
import type { Cron } from 'croner';

const HOUR = 3600_000;
/** A clock that is behind by less, as another replica's may be, is waited for. */
const TOLERANCE = 60_000;

/** Whether a schedule is a rhythm that goes on through every hour, rather than certain times of the day. */
function isHourly(cron: Cron): boolean {
  const fields = cron.getPattern()?.trim().split(/\s+/) ?? [];
  return fields[0] === '@hourly' || /^\*(\/1)?$/.test(fields[fields.length > 5 ? 2 : 1] ?? '');
}

/** The library takes a time of the repeated hour for its first occurrence, which may be past. */
function firstOccurrenceAfter(cron: Cron, time: number): number {
  let next = cron.nextRun(new Date(time));
  for (let minute = Math.floor(time / 60_000) + 1; next && next.getTime() <= time; minute++)
    next = cron.nextRun(new Date(minute * 60_000 - 1000));
  return next?.getTime() ?? Infinity;
}

/** Always later than `time`. A time of day that is repeated comes once, and one that is skipped comes an hour late. */
export function nextAfter(cron: Cron, time: number): number {
  const next = firstOccurrenceAfter(cron, time);
  if (!isHourly(cron)) return next;
  const repeated = firstOccurrenceAfter(cron, time - HOUR) + HOUR;
  return repeated < next && cron.match(new Date(repeated)) ? repeated : next;
}

export interface Appointment {
  /** If builds are due: what tells them from those of other times. */
  occasion?: string;
  /** The time up to which the schedule has been served, once those exist. */
  servedTo: number;
  nextAt: number;
}

/** However many times have been missed since `servedTo`, they are one occasion. */
export function appointmentOf(cron: Cron, servedTo: number, now: number): Appointment {
  const last = servedTo > now + TOLERANCE ? now : servedTo;
  const due = nextAfter(cron, last);
  if (due > now) return { servedTo: last, nextAt: due };
  // After the clock was set back a rhythm goes on, while a time of day that has had its build gets no second one.
  const occasion = new Date(due).toISOString() + (isHourly(cron) ? ` ${last}` : '');
  return { occasion, servedTo: now, nextAt: nextAfter(cron, now) };
}
