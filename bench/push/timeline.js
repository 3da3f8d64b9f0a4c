/** Where the time goes between a push and its final status. */
import assert from 'node:assert/strict';
import { spread } from '../measure.js';
import { clocksIn } from './project.js';

export const HOOK_WAIT = 'Until Gitea sends the hook';
const OUTSIDE = 'All but the commands';
const WHOLE = 'In all';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const labelOf = (id) => `The command of \`${id}\``;

/** The milliseconds of each command, from what they have printed. */
export function commandTimes({ commands }, output) {
  const clocks = clocksIn(output);
  return Object.fromEntries(
    Object.keys(commands).map((id, index) => [labelOf(id), clocks[2 * index + 1] - clocks[2 * index]]),
  );
}

export function withTotals(phases, commands, whole) {
  return { ...phases, [OUTSIDE]: whole - sum(Object.values(commands)), [WHOLE]: whole };
}

/** The milliseconds of each phase of a push whose build must have passed. They add up to the whole. */
export function timelineOf(project, { began, ended, exchanges, state }, { status }, log) {
  assert.deepEqual([state, status.phase], ['success', 'Succeeded'], `${status.message}\n${log}`);
  assert.ok(status.reports.test.total > 0, 'no test has run');
  const [queued, claimed, checkedOut, concluded] = [
    status.queuedAt,
    status.startedAt,
    status.steps[0].finishedAt,
    status.finishedAt,
  ].map(Date.parse);
  const hooked = exchanges.find(({ url }) => url.startsWith('/hooks/')).began;
  const fetched = exchanges.findLast(({ url, began }) => url.endsWith('/git-upload-pack') && began < queued).ended;
  // Gitea may send the hook before git has ended.
  const pushed = Math.min(ended, hooked);
  const told = exchanges.at(-1).ended;
  const clocks = clocksIn(log);
  const commands = commandTimes(project, log);
  const phases = {
    '`git push`': pushed - began,
    [HOOK_WAIT]: hooked - pushed,
    "The master's fetch": fetched - hooked,
    Admission: queued - fetched,
    'Until a slave has claimed it': claimed - queued,
    Checkout: checkedOut - claimed,
    'Restoring the cache, and starting a shell': clocks[0] - checkedOut,
    ...commands,
    'Between the commands': clocks.at(-1) - clocks[0] - sum(Object.values(commands)),
    'The report, and the conclusion': concluded - clocks.at(-1),
    'Until Gitea has the status': told - concluded,
  };
  return withTotals(phases, commands, told - began);
}

/** A row for each phase of the first side, with a cell for each side. A side is a list of timelines. */
export function phaseRows(...sides) {
  const cell = (side, phase) =>
    phase in side[0]
      ? spread(
          side.map((timeline) => timeline[phase]),
          'ms',
        )
      : '';
  return Object.keys(sides[0][0]).map((phase) => [phase, ...sides.map((side) => cell(side, phase))]);
}

export const secondsOf = (side) => side.map((timeline) => timeline[WHOLE] / 1000);
