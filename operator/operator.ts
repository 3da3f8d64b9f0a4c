import { hostname } from 'node:os';
import { startMaster, type MasterOptions } from '../src/app/start.js';
import type { Settings } from '../src/master/settings.js';
import { eventRecorder } from './events.js';
import { KubernetesClient } from './kubernetes/client.js';
import { ClusterConnection } from './kubernetes/connection.js';
import type { Cluster } from './kubernetes/follow.js';
import { Outages } from './kubernetes/outages.js';
import { Election } from './lease.js';
import { controlPods } from './pods/controller.js';
import type { Pod } from './pods/pod.js';
import type { PodSettings } from './pods/settings.js';
import { checkCluster } from './preflight.js';
import { KubernetesStore } from './store.js';

export interface OperatorOptions {
  /** The first is the master's own, and has the Lease. With none, it is that of the pod or of the kubeconfig. */
  namespaces: string[];
  allNamespaces: boolean;
  leaseDuration: number;
  pods: Omit<PodSettings, 'masterUrl'> & { masterUrl?: string };
  prepare(place: Pick<Settings, 'namespace' | 'serves'>): Promise<Pick<MasterOptions, 'settings' | 'log' | 'blobs'>>;
}

/** Runs the master on Kubernetes until the signal. Then it hands on the Lease, and lets requests finish. */
export async function runOperator(options: OperatorOptions, stop: AbortSignal): Promise<void> {
  const client = new KubernetesClient(new ClusterConnection());
  const [namespace = client.connection.namespace] = options.namespaces;
  const scope = options.allNamespaces ? 'all' : [...new Set([namespace, ...options.namespaces])];
  const prepared = await options.prepare({ namespace, serves: (name) => scope === 'all' || scope.includes(name) });
  const { log } = prepared;
  const outages = new Outages(log);
  const cluster: Cluster = { client, scope, log, outages };
  await checkCluster(cluster, namespace, stop);
  if (stop.aborted) return;

  const store = new KubernetesStore(cluster);
  const running = await startMaster({
    ...prepared,
    settings: { ...prepared.settings, outages },
    store,
    recordEvent: eventRecorder(client, log),
    isLivePod: async (place, { name }) => {
      const pod = await client.get<Pod>('Pod', place, name);
      return pod !== undefined && !pod.metadata.deletionTimestamp;
    },
    controllers: [(master, leading) => controlPods(master, leading, { cluster, settings })],
  });
  const settings = { ...options.pods, masterUrl: options.pods.masterUrl ?? prepared.settings.publicUrl ?? running.url };
  log.info({ detail: `${running.url}${prepared.settings.basePath}/` }, 'Listening');

  // Only one process on a host can have the address, so one that finds it on the Lease has succeeded a dead one.
  const identity = `${hostname()}_${new URL(running.url).host}`;
  const election = new Election({ client, namespace, identity, duration: options.leaseDuration, log });
  const campaign = election.run((term) => running.lead(term), stop);
  if (!stop.aborted) await new Promise((resolve) => stop.addEventListener('abort', resolve));
  log.info('Stopping');
  await Promise.all([campaign, running.stop()]);
  await store.close();
}
