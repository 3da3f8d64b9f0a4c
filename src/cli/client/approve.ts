import type { Command } from 'commander';
import type { Build } from '../../api/build.js';
import { asClient, buildRoute, type Client } from './command.js';
import { stdout } from './terminal.js';
import { idOf, subjectOf } from './wording.js';

async function approve({ api, json }: Client, [name]: [string]): Promise<void> {
  const build = await api.post<Build>(buildRoute(name, 'approve'));
  if (json) stdout.json(build);
  else stdout.say(`Approved the head of build ${idOf(build)}: ${subjectOf(build)}`);
}

export function register(program: Command): void {
  asClient(
    program
      .command('approve')
      .description("Let a fork's head be built, on all platforms; a later push needs an approval of its own")
      .argument('<build>', 'the number or name of one of its builds'),
    [['bitten approve 42', 'after reading what that head changes']],
    approve,
  );
}
