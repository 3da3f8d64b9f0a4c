import type { Command } from 'commander';
import type { CacheEntry, Caches } from '../../api/caches.js';
import { InputError } from '../../formats/errors.js';
import { formatBytes } from '../../master/limits.js';
import { asClient, type Client } from './command.js';
import { stderr, stdout, type Cell } from './terminal.js';
import { ageOf } from './wording.js';

interface Flags {
  clear?: boolean;
  id?: string;
}

const summaryOf = (items: CacheEntry[]): string =>
  `${items.length} ${items.length === 1 ? 'entry' : 'entries'}, ${formatBytes(items.reduce((sum, { size }) => sum + size, 0))}`;

function rowOf({ id, configuration, scope, platform, matrix = {}, system, size, usedAt, paths }: CacheEntry): Cell[] {
  const values = Object.entries(matrix).map(([name, value]) => `${name}=${value}`);
  return [id, configuration, scope, platform, values.join(','), system, formatBytes(size), ageOf(usedAt), paths];
}

async function caches({ api, json }: Client, [configuration]: [string?], { clear, id }: Flags): Promise<void> {
  if (id !== undefined && !clear) throw new InputError('--id goes with --clear');
  const answer = await (clear
    ? api.post<Caches>(['caches', 'clear'], { configuration, id })
    : api.get<Caches>(['caches'], { configuration }));
  const { items, limit } = answer;
  if (items.length === 0 && id !== undefined) throw new InputError(`There is no entry ${id}`);
  // An empty list would hide a mistyped name.
  if (items.length === 0 && configuration !== undefined) await api.get(['buildconfigurations', configuration]);
  if (json) return stdout.json(answer);
  if (clear) return stdout.say(`Cleared ${summaryOf(items)}`);
  if (items.length === 0) return stderr.say('No build has saved a cache.');
  stdout.table(
    ['ID', 'CONFIGURATION', 'SCOPE', 'PLATFORM', 'MATRIX', 'SYSTEM', 'SIZE', 'USED', 'PATHS'],
    items.map(rowOf),
  );
  stderr.say(`${summaryOf(items)}; the cap is ${formatBytes(limit)}`);
}

export function register(program: Command): void {
  asClient(
    program
      .command('caches')
      .description('List or clear the caches that builds have saved')
      .argument('[configuration]', 'only those of this configuration')
      .option('--clear', 'remove them, so that the next builds start cold')
      .option('--id <id>', 'with --clear, only this entry'),
    [
      ['bitten caches', 'all entries, the most recently used first'],
      ['bitten caches app --clear', 'remove those of app'],
    ],
    caches,
  );
}
