/** Waiting for builds, and showing how they go. */
import type { Command } from 'commander';
import type { Build, Phase } from '../../api/build.js';
import type { LogLevel } from '../../protocol/log.js';
import { buildRoute, type Client } from './command.js';
import type { Connection } from './connection.js';
import { follow, patiently, type BuildEvent } from './follow.js';
import { stderr, stdout, type Style, type Terminal } from './terminal.js';
import { idOf, phaseOf, sayResult, subjectOf, timeBetween } from './wording.js';

export interface WaitFlags {
  wait?: boolean;
  logs?: boolean;
}

export const NO_VERDICT = 2;
/** The first of these that any build has decides. */
const EXIT_STATUSES: [Phase, number][] = [
  ['Failed', 1],
  ['Errored', NO_VERDICT],
  ['Cancelled', 3],
];
/** The level `error` is standard error, where many programs print their progress. */
export const LEVEL_STYLES: Partial<Record<LogLevel, Style>> = { warning: 'yellow' };

export function exitStatusOf(builds: Build[]): number {
  return EXIT_STATUSES.find(([phase]) => builds.some((build) => phaseOf(build) === phase))?.[1] ?? 0;
}

/** The line that tells of an event other than the log's own lines. */
export function headlineOf(event: BuildEvent): [string, Style] | undefined {
  const { message, slave, attempt } = event.build.status;
  const name = `Build ${idOf(event.build)}`;
  if (event.type === 'waits') return [`${name} is pending: ${message}`, 'yellow'];
  if (event.type === 'shards move') return [`${name} has ${message}`, 'cyan'];
  if (event.type === 'starts') return [`${name} runs on ${slave?.name}`, 'cyan'];
  if (event.type === 'starts over') return [`==> ${name} starts over on ${slave?.name} (attempt ${attempt})`, 'yellow'];
  if (event.type === 'step begins') return [`==> ${event.step.id}`, 'bold'];
  if (event.type !== 'step ends') return undefined;
  const { id, status, ignored, startedAt, finishedAt } = event.step;
  const took = timeBetween(startedAt, finishedAt);
  if (status === 'success') return [`<== ${id} passed in ${took}`, 'green'];
  return [`<== ${id} failed after ${took}${ignored ? ', which is ignored' : ''}`, ignored ? 'yellow' : 'red'];
}

/** Shows builds until all have ended, then their results. Gives them as they ended. */
export async function watchBuilds(
  api: Connection,
  builds: Build[],
  { terminal, lines }: { terminal: Terminal; lines: boolean },
): Promise<Build[]> {
  // With a large matrix, each build is asked about less often.
  const following = { toTheEnd: true, known: true, lines, pause: 500 + 50 * builds.length };
  const watch = async ({ metadata }: Build): Promise<Build> => {
    for await (const event of follow(api, metadata.name, following)) {
      const mark = builds.length > 1 ? terminal.paint(`[${idOf(event.build)}] `, 'dim') : '';
      const headline = headlineOf(event);
      if (headline) await terminal.print([mark + terminal.paint(...headline)]);
      if (event.type === 'lines')
        await terminal.print(event.lines.map(({ level, text }) => mark + terminal.logText(text, LEVEL_STYLES[level])));
    }
    return patiently(api, () => api.get<Build>(buildRoute(metadata.name)));
  };
  // One that is deleted does not keep the others from being seen to their end.
  const outcomes = await Promise.allSettled(builds.map(watch));
  const ended = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  for (const build of ended) {
    terminal.say();
    sayResult(terminal, build, api.pages);
  }
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  return ended;
}

export function addWaitOptions(command: Command): Command {
  return command
    .option('-w, --wait', 'show progress until the end, and exit with the result')
    .option('--logs', 'with --wait, show the log (default: if there is only one build)')
    .option('--no-logs', 'with --wait, show only the steps')
    .addHelpText(
      'after',
      '\nWith --wait, the exit status is 0 if all succeeded, 1 if one failed, 2 if one errored\nor the request was refused, and 3 if one was cancelled.',
    );
}

/** Asks for builds, tells of them, and waits for them if the flags say so. */
export async function startBuilds(
  { api, json }: Client,
  flags: WaitFlags,
  route: string[],
  body?: object,
): Promise<void> {
  // Until there is a result, no way of ending may look like one.
  if (flags.wait) process.exitCode = NO_VERDICT;
  const { items } = await api.post<{ items: Build[] }>(route, body);
  const terminal = json ? stderr : stdout;
  for (const build of items) terminal.say(`Queued build ${idOf(build)} (${build.metadata.name}): ${subjectOf(build)}`);
  const builds = flags.wait
    ? await watchBuilds(api, items, { terminal, lines: flags.logs ?? items.length === 1 })
    : items;
  if (json) stdout.json({ items: builds });
  if (flags.wait) process.exitCode = exitStatusOf(builds);
}
