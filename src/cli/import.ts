import { Option, type Command } from 'commander';
import { dump } from 'js-yaml';
import { readEnvironment } from '../trac/environment.js';
import { toManifests } from '../trac/manifests.js';
import { findRepository, REPOSITORY_TYPES, type TracRepository } from '../trac/repository.js';

export function register(program: Command): void {
  program
    .command('import')
    .description("Print the manifests for a Trac installation's Bitten configurations.")
    .argument('<trac>', "the Trac environment's directory, its SQLite file, or a dump of that")
    .option('--repository <url>', "the repository's URL (default: Trac's default repository)")
    .addOption(new Option('--type <type>', "the repository's type (default: as Trac has it)").choices(REPOSITORY_TYPES))
    .action(importTrac);
}

async function importTrac(location: string, options: { repository?: string; type?: TracRepository['type'] }) {
  const warn = (message: string) => console.error(`warning: ${message}`);
  const environment = await readEnvironment(location);
  const repository = findRepository(environment, { url: options.repository, type: options.type }, warn);
  const manifests = toManifests(environment, repository, warn);
  if (manifests.length === 0) warn('Bitten has no configurations in this database');
  process.stdout.write(manifests.map((manifest) => dump(manifest, { lineWidth: -1, noRefs: true })).join('---\n'));
}
