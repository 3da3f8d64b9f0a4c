import { InvalidArgumentError, type Command } from 'commander';
import { EMBEDDED_NAMESPACE } from '../api/manifests.js';
import { startMaster } from '../app/start.js';
import { InputError } from '../formats/errors.js';
import { EmbeddedStore } from '../store/embedded-store.js';
import { applyManifests } from './embedded/apply.js';
import { fingerprintOf, loadManifests } from './embedded/files.js';
import { startLocalSlaves } from './embedded/local-slaves.js';
import { followManifests } from './embedded/reload.js';
import { addMasterOptions, prepareMaster, untilSignal, type MasterFlags } from './master-options.js';

interface ServeFlags extends MasterFlags {
  filename: string[];
  slaves: number;
}

function countFlag(value: string): number {
  if (!/^\d{1,3}$/.test(value)) throw new InvalidArgumentError('It must be a whole number below 1000.');
  return Number(value);
}

async function serve(flags: ServeFlags): Promise<void> {
  const signalled = untilSignal();
  const fingerprint = await fingerprintOf(flags.filename);
  const { resources, errors, warnings } = await loadManifests(flags.filename);
  if (errors.length > 0) throw new InputError(errors.join('\n'));
  const store = await EmbeddedStore.open(flags.data);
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
  const stopSlaves = flags.slaves > 0 ? startLocalSlaves(running, flags.slaves) : undefined;
  void followManifests(master, flags.filename, fingerprint);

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
    .requiredOption('-f, --filename <path...>', 'manifest files, or directories of them')
    .option('--slaves <count>', 'how many local slaves to run', countFlag, 0);
  addMasterOptions(command, { data: '.bitten', listen: '127.0.0.1:8080', logFormat: 'text' }).action(serve);
}
