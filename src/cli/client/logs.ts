import type { Command } from 'commander';
import type { AdmittedBuild } from '../../api/build.js';
import { firstFew } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { asClient, type Client } from './command.js';
import { follow, type BuildEvent } from './follow.js';
import { stderr, stdout, toJson } from './terminal.js';
import { headlineOf, LEVEL_STYLES } from './wait.js';
import { hasEnded, idOf, sayResult } from './wording.js';

interface Flags {
  follow?: boolean;
  step?: string;
}

function linesOf({ build, step, lines }: BuildEvent & { type: 'lines' }, json: boolean): string[] {
  const { attempt } = build.status;
  return lines.map(({ level, text }) =>
    json ? toJson({ attempt, step: step.id, level, text }) : stdout.logText(text, LEVEL_STYLES[level]),
  );
}

function assertHasStep(build: AdmittedBuild, id: string): void {
  const ids = build.status.steps?.map((step) => step.id) ?? [];
  if (ids.includes(id)) return;
  const known = ids.length > 0 ? ` (it has ${firstFew(ids, 10)})` : '';
  throw new InputError(`Build ${idOf(build)} has not begun a step ${id}${known}`);
}

/** Standard output has the log and nothing else, but for the marks that divide it. */
async function printLog({ api, json }: Client, [name]: [string], flags: Flags): Promise<void> {
  for await (const event of follow(api, name, { toTheEnd: flags.follow ?? false, lines: true })) {
    const { type, build } = event;
    const headline = headlineOf(event);
    if (event.type === 'lines' && (flags.step ?? event.step.id) === event.step.id)
      await stdout.print(linesOf(event, json));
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
    .option('--step <id>', 'only the log of this step');
  asClient(
    command,
    [
      ['bitten logs -f 42', 'follow build 42'],
      ['bitten logs 42 --step test', 'one step'],
      ['bitten logs 42 -o json', 'a JSON object for each line'],
    ],
    printLog,
  );
}
