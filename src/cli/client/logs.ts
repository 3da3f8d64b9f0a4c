import { Option, type Command } from 'commander';
import { withStatus, type AdmittedBuild, type Build } from '../../api/build.js';
import { firstFew } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { formatElapsed, type LogLine } from '../../protocol/log.js';
import type { LogMatches } from '../../web/api/log-search.js';
import { asClient, buildRoute, type Client } from './command.js';
import { follow, type BuildEvent } from './follow.js';
import { stderr, stdout, toJson } from './terminal.js';
import { headlineOf, LEVEL_STYLES } from './wait.js';
import { hasEnded, idOf, sayResult } from './wording.js';

interface Flags {
  follow?: boolean;
  step?: string;
  times?: boolean;
  grep?: string;
}

const fieldsOf = ({ level, text, elapsed }: LogLine, { times }: Flags): LogLine => ({
  level,
  text,
  elapsed: times ? elapsed : undefined,
});

function textOf({ level, text, elapsed }: LogLine, { times }: Flags): string {
  const time = times
    ? stdout.paint(`${(elapsed === undefined ? '' : formatElapsed(elapsed)).padStart(7)} `, 'dim')
    : '';
  return time + stdout.logText(text, LEVEL_STYLES[level]);
}

function linesOf({ build, step, lines }: BuildEvent & { type: 'lines' }, json: boolean, flags: Flags): string[] {
  const { attempt } = build.status;
  return lines.map((line) =>
    json ? toJson({ attempt, step: step.id, ...fieldsOf(line, flags) }) : textOf(line, flags),
  );
}

function assertHasStep(build: AdmittedBuild, id: string): void {
  const ids = build.status.steps?.map((step) => step.id) ?? [];
  if (ids.includes(id)) return;
  const known = ids.length > 0 ? ` (it has ${firstFew(ids, 10)})` : '';
  throw new InputError(`Build ${idOf(build)} has not begun a step ${id}${known}`);
}

/** The master searches, so only the matches travel. As with grep, finding none is exit status 1. */
async function printMatches({ api, json }: Client, name: string, flags: Flags): Promise<void> {
  const build = withStatus(await api.get<Build>(buildRoute(name)));
  const { attempt, steps = [] } = build.status;
  if (flags.step !== undefined) assertHasStep(build, flags.step);
  const step = flags.step === undefined ? undefined : steps.findIndex(({ id }) => id === flags.step);
  let found: LogMatches | undefined;
  do {
    const query = { q: flags.grep, step, continue: found?.continue };
    found = await api.get<LogMatches>([...buildRoute(name, 'log'), 'search'], query);
    const lines = found.items.map((match) => {
      const id = steps[match.step]?.id ?? String(match.step);
      return json
        ? toJson({ attempt, step: id, line: match.line, ...fieldsOf(match, flags) })
        : stdout.paint(`${id}:${match.line}: `, 'dim') + textOf(match, flags);
    });
    await stdout.print(lines);
  } while (found.continue);
  if (found.items.length === 0) process.exitCode = 1;
}

/** Standard output has the log and nothing else, but for the marks that divide it. */
async function printLog(client: Client, [name]: [string], flags: Flags): Promise<void> {
  if (flags.grep !== undefined) return printMatches(client, name, flags);
  const { api, json } = client;
  for await (const event of follow(api, name, { toTheEnd: flags.follow ?? false, lines: true })) {
    const { type, build } = event;
    const headline = headlineOf(event);
    if (event.type === 'lines' && (flags.step ?? event.step.id) === event.step.id)
      await stdout.print(linesOf(event, json, flags));
    if (headline && (type === 'waits' || type === 'shards move')) stderr.say(headline);
    if (headline && type === 'starts over') (json ? stderr : stdout).say(headline);
    if (headline && type === 'step begins' && !json && flags.step === undefined) stdout.say(headline);
    if (type === 'last' && flags.step !== undefined) assertHasStep(build, flags.step);
    if (type === 'last' && hasEnded(build) && (flags.follow || !build.status.steps))
      sayResult(stderr, build, api.pages);
  }
}

export function register(program: Command): void {
  const command = program
    .command('logs')
    .description("Print a build's log")
    .argument('<build>', 'a number or name')
    .option('-f, --follow', 'go on until the build ends, through restarts of the master too')
    .option('--step <id>', 'only the log of this step')
    .option('--times', 'begin each line with the time since its step began')
    .addOption(new Option('--grep <text>', 'only the lines that hold this text, in either case').conflicts('follow'));
  asClient(
    command,
    [
      ['bitten logs -f 42', 'follow build 42'],
      ['bitten logs 42 --step test', 'one step'],
      ['bitten logs 42 --grep timeout', 'search all steps'],
      ['bitten logs 42 -o json', 'a JSON object for each line'],
    ],
    printLog,
  );
}
