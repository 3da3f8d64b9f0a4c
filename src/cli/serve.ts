import path from 'node:path';
import { InvalidArgumentError, type Command } from 'commander';
import { EMBEDDED_NAMESPACE } from '../api/manifests.js';
import { startMaster } from '../app/start.js';
import { InputError } from '../formats/errors.js';
import { EmbeddedStore } from '../store/embedded-store.js';
import { applyManifests } from './embedded/apply.js';
import { fingerprintOf, loadManifests } from './embedded/files.js';
import { startLocalSlaves, workDirOf } from './embedded/local-slaves.js';
import { hideOwnFolder, OWN_FOLDER, provideSchema } from './embedded/own-folder.js';
import { findProjectFile } from './embedded/project-file.js';
import { followManifests } from './embedded/reload.js';
import { addMasterOptions, prepareMaster, untilSignal, type MasterFlags } from './master-options.js';

interface ServeFlags extends MasterFlags {
  filename?: string[];
  slaves?: number;
}

function countFlag(value: string): number {
  if (!/^\d{1,3}$/.test(value)) throw new InvalidArgumentError('It must be a whole number below 1000.');
  return Number(value);
}

async function serve(flags: ServeFlags, command: Command): Promise<void> {
  const signalled = untilSignal();
  const { filename: places = [findProjectFile('name manifests with -f')], slaves = flags.filename ? 0 : 1 } = flags;
  // From any directory of a project, it is the same master.
  if (!flags.filename && command.getOptionValueSource('data') === 'default')
    flags.data = path.join(path.dirname(places.join()), OWN_FOLDER);
  const fingerprint = await fingerprintOf(places);
  const { resources, errors, warnings } = await loadManifests(places);
  if (errors.length > 0) throw new InputError(errors.join('\n'));
  const store = await EmbeddedStore.open(flags.data);
  if (path.basename(flags.data) === OWN_FOLDER) await hideOwnFolder(path.dirname(flags.data));
  await Promise.all(places.map(provideSchema));
  const serves = (namespace: string): boolean => namespace === EMBEDDED_NAMESPACE;
  const prepared = await prepareMaster(flags, {
    namespace: EMBEDDED_NAMESPACE,
    serves,
    allowLocalSources: true,
    onKubernetes: false,
  });
  const { log } = prepared;
  for (const detail of warnings) log.warn({ detail }, 'Part of a manifest is skipped');
  // Before it listens, so that a master with logins is not open for a moment.
  await applyManifests(store, resources);

  const running = await startMaster({ ...prepared, store });
  const { master, url } = running;
  log.info({ detail: `${url}${master.settings.basePath}/` }, 'Listening');
  if (!master.auth.isOpen && !master.settings.oidc && master.cache.count('Secret') === 0) {
    log.warn('No login is defined, and only on loopback is the master open: nobody else can connect until one is');
  }
  await running.lead();
  const stopSlaves =
    slaves > 0 ? startLocalSlaves(running, slaves, workDirOf(master.settings.dataDir, resources)) : undefined;
  void followManifests(master, places, fingerprint);

  await signalled;
  log.info('Stopping');
  await stopSlaves?.();
  await running.stop();
  await store.close();
  process.exit(0);
}

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('Run the master on this machine, from manifests, which are reloaded when they change')
    .option('-f, --filename <path...>', 'manifest files, or directories of them (default: the nearest bitten.yaml)')
    .option('--slaves <count>', 'how many local slaves to run (default: none with -f, and otherwise 1)', countFlag);
  addMasterOptions(command, { data: OWN_FOLDER, listen: '127.0.0.1:8080', logFormat: 'text' }).action(serve);
}
