import { InvalidArgumentError, Option, type Command } from 'commander';
import type { PodSettings } from '../../operator/pods/settings.js';
import { VERSION } from '../version.js';
import {
  addMasterOptions,
  collect,
  durationFlag,
  prepareMaster,
  untilSignal,
  urlFlag,
  type MasterFlags,
} from './master-options.js';

interface OperatorFlags extends MasterFlags {
  namespace?: string[];
  allNamespaces?: boolean;
  allowLocalSources?: boolean;
  leaseDuration: number;
  slaveImage: string;
  slavePullPolicy: string;
  slavePullSecret?: string[];
  slaveDelivery: PodSettings['delivery'];
  podMasterUrl?: string;
  podUser: PodSettings['user'];
  podGrace: number;
  podStartTimeout: number;
}

function namespaceFlag(value: string, earlier: string[] = []): string[] {
  const names = value.split(',');
  if (names.every((name) => /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/.test(name))) return [...earlier, ...names];
  throw new InvalidArgumentError('It must be the name of a namespace, such as ci.');
}

function leaseFlag(value: string): number {
  const duration = durationFlag(value);
  if (duration < 1000) throw new InvalidArgumentError('It must be at least a second.');
  return duration;
}

function userFlag(value: string): PodSettings['user'] {
  if (value === 'assigned') return value;
  if (/^[1-9]\d*$/.test(value) && Number(value) < 2 ** 31) return Number(value);
  throw new InvalidArgumentError('It must be a user id other than 0, or "assigned".');
}

async function operate(flags: OperatorFlags): Promise<void> {
  const stop = new AbortController();
  void untilSignal().then(() => stop.abort());
  // Loading the Kubernetes client takes time and memory that no other command should spend.
  const { runOperator } = await import('../../operator/operator.js');
  const { namespace = [], allNamespaces = false, allowLocalSources = false, leaseDuration } = flags;
  const pods = {
    slaveImage: flags.slaveImage,
    pullPolicy: flags.slavePullPolicy,
    pullSecrets: flags.slavePullSecret ?? [],
    delivery: flags.slaveDelivery,
    masterUrl: flags.podMasterUrl,
    user: flags.podUser,
    grace: flags.podGrace,
    startTimeout: flags.podStartTimeout,
  };
  await runOperator(
    {
      ...{ namespaces: namespace, allNamespaces, leaseDuration, pods },
      prepare: (place) => prepareMaster(flags, { ...place, allowLocalSources, onKubernetes: true }),
    },
    stop.signal,
  );
  process.exit(0);
}

export function register(program: Command): void {
  const duration = (flags: string, help: string, fallback: string, parse = durationFlag): Option =>
    new Option(flags, help).argParser(parse).default(parse(fallback), fallback);
  const choice = (flags: string, help: string, ...values: string[]): Option =>
    new Option(flags, help).choices(values).default(values[0]);
  const command = program
    .command('operator')
    .description('Run the master on Kubernetes, in a pod or with KUBECONFIG')
    .option(
      '-n, --namespace <name>',
      "a namespace to serve; repeatable, the master's own first (default: the context's)",
      namespaceFlag,
    )
    .option('-A, --all-namespaces', 'serve every namespace')
    .option('--allow-local-sources', "let a source's url be a path on the master's machine")
    .addOption(duration('--lease-duration <duration>', 'how long replicas wait for a silent leader', '15s', leaseFlag))
    .option('--slave-image <image>', 'the image that brings the slave to pods', `bitten-slave:${VERSION}`)
    .addOption(choice('--slave-pull-policy <policy>', 'when to pull it', 'IfNotPresent', 'Always', 'Never'))
    .option('--slave-pull-secret <name>', 'an image pull Secret for every pod; repeatable', collect)
    .addOption(
      choice('--slave-delivery <way>', 'as an image volume, or by an init container', 'auto', 'volume', 'init'),
    )
    .option(
      '--pod-master-url <url>',
      'the address by which pods reach the master (default: --public-url, or --listen)',
      urlFlag,
    )
    .option('--pod-user <id>', 'the user and group of pods; "assigned" leaves them to the cluster', userFlag, 1000)
    .addOption(duration('--pod-grace <duration>', 'how long a fault, such as a failing pull, may hold up a pod', '5m'))
    .addOption(duration('--pod-start-timeout <duration>', 'how long a pod may take to find a node and start', '30m'));
  addMasterOptions(command, { data: '.bitten', listen: '127.0.0.1:8080', logFormat: 'json' }).action(operate);
}
