import type { Command } from 'commander';
import { InputError } from '../../formats/errors.js';
import type { Explanation } from '../../web/api/schemas.js';
import { asClient, buildRoute, type Client } from './command.js';
import { RequestError, type Connection } from './connection.js';
import { stdout } from './terminal.js';

/** A bare name is a build's if there is such a build, and otherwise a slave's. */
async function explanationOf(api: Connection, target: string): Promise<Explanation> {
  const [, kind, name = target] = /^(build|slave)s?\/(.*)$/is.exec(target) ?? [];
  const routes = { build: buildRoute(name, 'explain'), slave: ['slaves', name, 'explain'] };
  if (kind) return api.get(routes[kind.toLowerCase() as keyof typeof routes]);
  for (const route of Object.values(routes)) {
    try {
      return await api.get<Explanation>(route);
    } catch (error) {
      if (!(error instanceof RequestError && /^There is no (Build|Slave) /.test(error.message))) throw error;
    }
  }
  throw new InputError(`There is no build or slave ${name}; see bitten builds and bitten slaves`);
}

async function explain({ api, json }: Client, [first, second]: [string, string | undefined]): Promise<void> {
  const explanation = await explanationOf(api, second === undefined ? first : `${first}/${second}`);
  if (json) return stdout.json(explanation);
  const { summary, advice, findings } = explanation;
  stdout.say([summary, 'bold']);
  if (advice) stdout.say([advice, 'cyan']);
  if (findings.length > 0) stdout.say();
  const given = new Set<string>();
  for (const finding of findings) {
    stdout.say('  ', [finding.subject, finding.blocking ? 'red' : 'green'], ` ${finding.message}`);
    // Fifty slaves that fail one rule need the advice once.
    if (finding.advice && !given.has(finding.advice)) stdout.say('    ', [finding.advice, 'cyan']);
    given.add(finding.advice ?? '');
  }
}

export function register(program: Command): void {
  const command = program
    .command('explain')
    .description('Say why a build or a slave is not building, or why a build failed, and what to do')
    .argument('<name>', "a build's number or name, or a slave's name")
    .argument('[second]', 'the name, if build or slave comes first');
  asClient(
    command,
    [
      ['bitten explain 42', 'what holds build 42, and why each slave does not take it'],
      ['bitten explain bob', 'the rules that bob fails, and the builds that wait'],
      ['bitten explain slave 42', 'a slave that has the name of a build'],
    ],
    explain,
  );
}
