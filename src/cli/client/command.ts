/** What all client commands share: the flags that find the master, `-o json`, and how a failure is told. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../../formats/errors.js';
import { Connection } from './connection.js';
import { stderr } from './terminal.js';

interface CommonFlags {
  url?: string;
  master?: string;
  server?: string;
  namespace?: string;
  user?: string;
  password?: string;
  output: 'table' | 'json';
}

export interface Client {
  api: Connection;
  json: boolean;
}

const DEFAULT_URL = 'http://127.0.0.1:8080';

/** Flags win over the URL's own credentials, and those over the environment. */
function connect({ url, master, server, namespace, user, password }: CommonFlags): Connection {
  const { env } = process;
  const address = url ?? master ?? server ?? (env.BITTEN_URL || DEFAULT_URL);
  const [, urlUser, urlPassword] = /^(?:\w+:\/\/)?([^/:@]+)(:[^/]+)?@/.exec(address) ?? [];
  return new Connection({
    url: address,
    namespace: namespace ?? env.BITTEN_NAMESPACE,
    user: user ?? (urlUser ? undefined : env.BITTEN_USER),
    password: password ?? (urlPassword ? undefined : env.BITTEN_PASSWORD),
    token: env.BITTEN_TOKEN?.trim(),
  });
}

export function limitFlag(value: string): number {
  if (!/^[1-9]\d{0,8}$/.test(value)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(value);
}

/** People copy a build's number with the # that tables and pages put before it. */
export const buildRoute = (build: string, ...rest: string[]): string[] => ['builds', build.replace(/^#/, ''), ...rest];

/** Tells of a failure in one line. An exit status that a command has set for such a case stays. */
export async function reportingFailure(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    stderr.say(`bitten: ${error.message}`);
    process.exitCode ||= 1;
  }
}

/** Completes a command. Each example is a command line and what it does. */
export function asClient<Arguments extends unknown[], Flags>(
  command: Command,
  examples: [line: string, effect: string][],
  action: (client: Client, args: Arguments, flags: Flags) => Promise<void>,
): void {
  const width = Math.max(...examples.map(([line]) => line.length));
  const help = examples.map(([line, effect]) => `  ${line.padEnd(width)}  # ${effect}`);
  command
    .addOption(new Option('-o, --output <format>', 'for people, or for scripts').choices(['table', 'json']))
    .addOption(new Option('--json').implies({ output: 'json' }).hideHelp())
    .optionsGroup('Finding the master:')
    .option('--url <url>', `its address; also --master or --server (default: $BITTEN_URL, or ${DEFAULT_URL})`)
    .addOption(new Option('--master <url>').hideHelp())
    .addOption(new Option('--server <url>').hideHelp())
    .option('-n, --namespace <name>', "the namespace (default: $BITTEN_NAMESPACE, or the master's own)")
    .option(
      '-u, --user <name>',
      'the login (default: that in the URL, or $BITTEN_USER; else $BITTEN_TOKEN or bitten login)',
    )
    .option('-p, --password <password>', 'its password (default: that in the URL, or $BITTEN_PASSWORD)')
    .addHelpText('after', ['', 'Examples:', ...help].join('\n'))
    .action(() => {
      const flags = command.opts<CommonFlags>();
      return reportingFailure(() =>
        action(
          { api: connect(flags), json: flags.output === 'json' },
          command.processedArgs as Arguments,
          flags as Flags,
        ),
      );
    });
}
