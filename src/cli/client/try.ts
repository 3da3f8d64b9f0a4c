import type { Command } from 'commander';
import { shortRevision } from '../../api/build.js';
import { InputError } from '../../formats/errors.js';
import { formatBytes } from '../../master/limits.js';
import type { TryBase } from '../../web/api/schemas.js';
import { asClient, type Client } from './command.js';
import { stderr } from './terminal.js';
import { addWaitOptions, NO_VERDICT, startBuilds, type WaitFlags } from './wait.js';
import { ancestors, patchFrom } from './working-tree.js';

interface Flags extends WaitFlags {
  platform?: string;
}

async function tryChanges(client: Client, [configuration]: [string], flags: Flags): Promise<void> {
  if (flags.wait) process.exitCode = NO_VERDICT;
  const route = ['buildconfigurations', configuration, 'try'];
  const { revision, limit } = await client.api.post<TryBase>([...route, 'base'], { revisions: await ancestors() });
  const patch = await patchFrom(revision, limit);
  if (!patch) {
    const advice = "Ignore or remove large untracked files, or raise the master's --limit trySize=…";
    throw new InputError(
      `The changes since ${shortRevision(revision)} are past the limit of ${formatBytes(limit)}. ${advice}`,
    );
  }
  const changes = patch.length > 0 ? `${formatBytes(patch.length)} of changes` : 'no changes';
  stderr.say([`Trying ${changes} on top of ${shortRevision(revision)}`, 'dim']);
  await startBuilds(client, flags, route, { revision, patch: patch.toString('base64'), platform: flags.platform });
}

export function register(program: Command): void {
  const command = program
    .command('try')
    .description("Build the working tree's changes, untracked files too, on the real slaves and without a push")
    .argument('<configuration>', 'the name of the BuildConfiguration')
    .option('--platform <name>', 'only on this platform (default: all with allowUntrusted)');
  asClient(addWaitOptions(command), [['bitten try widget --wait', 'what these changes would break']], tryChanges);
}
