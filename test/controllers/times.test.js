import { Cron } from 'croner';
import t from 'tap';
import { timeLeftOf } from '#src/master/dispatch/activity.js';
import { appointmentOf, nextAfter } from '#src/controllers/configuration/times.js';

const berlin = (pattern) => new Cron(pattern, { timezone: 'Europe/Berlin' });
const at = (time) => Date.parse(`2026-${time}Z`);

// Berlin repeats an hour at 10-25T01:00Z, and skips one at 03-29T01:00Z.
await t.test('the next time of a schedule', async (t) => {
  for (const [pattern, after, next] of [
    ['30 2 * * *', '10-25T00:10', '10-25T00:30'],
    ['30 2 * * *', '10-25T00:30', '10-26T01:30'],
    ['30 2 * * *', '10-25T01:10', '10-26T01:30'],
    ['30 2 * * *', '03-28T01:30', '03-29T01:30'],
    ['30 2 * * *', '03-29T01:30', '03-30T00:30'],
    ['30 2,3 * * *', '03-29T01:30', '03-30T00:30'],
    ['30 2,3 * * *', '10-25T01:10', '10-25T02:30'],
    ['0,45 * 2,3 * * *', '10-25T01:59:30', '10-25T02:00'],
    ['*/20 * * * *', '10-25T00:40', '10-25T01:00'],
    ['*/20 * * * *', '10-25T01:20', '10-25T01:40'],
    ['*/20 * * * *', '10-25T01:40', '10-25T02:00'],
    ['*/20 * * * *', '03-29T00:40', '03-29T01:00'],
    ['* * * * * *', '10-25T01:59:58', '10-25T01:59:59'],
    ['* * * * * *', '10-25T01:59:59', '10-25T02:00'],
    ['@hourly', '10-25T00:00', '10-25T01:00'],
    ['0 * * * 1', '06-01T21:30', '06-07T22:00'],
  ]) {
    t.same(new Date(nextAfter(berlin(pattern), at(after))), new Date(at(next)), `${pattern} after ${after}`);
  }
});

await t.test('a clock that is set back', async (t) => {
  const again = (pattern) => {
    const first = appointmentOf(berlin(pattern), at('05-31T00:31'), at('06-01T00:30'));
    const back = appointmentOf(berlin(pattern), first.servedTo, at('06-01T00:00'));
    t.strictSame(back, { servedTo: at('06-01T00:00'), nextAt: at('06-01T00:30') });
    return appointmentOf(berlin(pattern), back.servedTo, back.nextAt).occasion !== first.occasion;
  };
  t.notOk(again('30 2 * * *'), 'repeats no time of day');
  t.ok(again('30 * * * *'), 'stops no rhythm');
  t.strictSame(
    appointmentOf(berlin('30 * * * *'), at('06-01T00:30'), at('06-01T00:29:55')),
    { servedTo: at('06-01T00:30'), nextAt: at('06-01T01:30') },
    'by a few seconds is waited for',
  );
});

await t.test("what is left of a build's timeout", async (t) => {
  for (const [what, ranBefore, timeout, left] of [
    ['begun under this master', 0, 60, 50],
    ['begun before it', 30, 60, 20],
    ['stored times that span a jump', 9000, 60, 50],
    ['none', 30, Infinity, Infinity],
  ]) {
    t.equal(timeLeftOf({ knownSince: 100, ranBefore }, timeout, 110), left, what);
  }
});
