import type { Command } from 'commander';
import { branchOf, type Build } from '../../api/build.js';
import { causeLinesOf, causesIn, subjectOf } from '../../api/causes.js';
import { standingOf } from '../../web/standing.js';
import { asClient, limitFlag, type Client } from './command.js';
import { stderr, stdout, type Cell } from './terminal.js';
import { ageOf, idOf, matrixOf, phaseCell, timeBetween } from './wording.js';

interface Flags {
  configuration?: string;
  platform?: string;
  branch?: string;
  pullRequest?: number;
  tag?: string;
  trigger?: string;
  revision?: string;
  phase?: string;
  selector?: string;
  limit: number;
  all?: boolean;
}

interface BuildList {
  items: Build[];
  metadata: { remainingItemCount?: number };
}

/** A window cuts it short, so what says most comes first. */
function messageOf(build: Build): string {
  const { status } = build;
  if (!status) return '';
  // Of a build that has passed, the commit says more than "2 steps passed".
  const outcome = status.phase === 'Succeeded' && status.commit ? subjectOf(status.commit) : status.message;
  const [newest] = causesIn(status);
  const causes = causeLinesOf(status);
  const parts = (status.culprit ?? newest?.suspects) ? [...causes, outcome] : [outcome, ...causes];
  const standing = standingOf(build);
  return `${standing ? `(${standing.label}) ` : ''}${parts.filter(Boolean).join('. ')}`;
}

function columnsOf(build: Build, withBranch: boolean): Record<string, Cell> {
  const { metadata, spec, status } = build;
  const { test, coverage } = status?.reports ?? {};
  return {
    BUILD: idOf(build),
    CONFIGURATION: spec.configuration,
    MATRIX: matrixOf(build),
    PLATFORM: spec.platform ?? '',
    BRANCH: withBranch ? branchOf(build) : '',
    PR: spec.pullRequest ? `#${spec.pullRequest.number}` : '',
    TAG: spec.tag ?? '',
    REVISION: status?.shortRevision ?? '',
    PHASE: phaseCell(build),
    TESTS: test ? `${test.success}/${test.total}` : '',
    COVERAGE: coverage ? `${coverage.percentage}%` : '',
    TIME: timeBetween(status?.startedAt, status?.finishedAt),
    AGE: ageOf(status?.queuedAt ?? metadata.creationTimestamp),
    // A script that reads a pipe has room for it, and a window has not.
    NAME: process.stdout.isTTY ? '' : metadata.name,
    MESSAGE: messageOf(build),
  };
}

async function listBuilds({ api, json }: Client, [named]: [string | undefined], flags: Flags): Promise<void> {
  const {
    configuration = named,
    platform,
    branch,
    pullRequest,
    tag,
    trigger,
    revision,
    phase,
    selector: labelSelector,
  } = flags;
  const filters = { configuration, platform, branch, pullRequest, tag, trigger, revision, phase, labelSelector };
  const limit = flags.all ? undefined : flags.limit;
  const list = await api.get<BuildList>(['builds'], { ...filters, order: 'newest', limit, brief: !json });
  const { items, metadata } = list;
  // An empty list would hide a mistyped name.
  if (items.length === 0 && configuration) await api.get(['buildconfigurations', configuration]);
  if (json) stdout.json(list);
  else if (items[0]) {
    const withBranch = new Set(items.flatMap(({ spec }) => spec.branch ?? [])).size > 1;
    const rows = items.map((build) => Object.values(columnsOf(build, withBranch)));
    stdout.table(Object.keys(columnsOf(items[0], withBranch)), rows);
  } else stderr.say(Object.values(filters).some(Boolean) ? 'No build fits' : 'There are no builds yet');
  if (metadata.remainingItemCount) stderr.say([`${metadata.remainingItemCount} more; use --limit or --all`, 'dim']);
}

export function register(program: Command): void {
  const command = program
    .command('builds')
    .description('List builds, newest first')
    .argument('[configuration]', 'only those of this configuration')
    .option('-c, --configuration <name>', 'the same')
    .option('--platform <name>', 'only those on this platform')
    .option('-b, --branch <branch>', 'only those of this branch')
    .option('--pull-request <number>', 'only those of this pull request', limitFlag)
    .option('--tag <tag>', 'only those of this tag')
    .option('--trigger <triggers>', 'only those with these triggers, such as commit,pullRequest')
    .option('-r, --revision <revision>', 'only those of this revision')
    .option('--phase <phases>', 'only those that are Pending, Running, Succeeded, Failed, Errored or Cancelled')
    .option('-l, --selector <selector>', 'only those with these labels, as for kubectl')
    .option('--limit <count>', 'how many to show', limitFlag, 20)
    .option('--all', 'show all');
  asClient(
    command,
    [
      ['bitten builds', 'the newest twenty'],
      ['bitten builds widget --phase Failed,Errored', "one configuration's trouble"],
      ['bitten builds --limit 1 -o json', 'the newest, with its reports'],
    ],
    listBuilds,
  );
}
