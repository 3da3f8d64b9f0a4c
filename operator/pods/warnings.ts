import type { ObjectMeta } from '../../src/api/meta.js';
import type { KubernetesClient } from '../kubernetes/client.js';
import { slaveStatusOf, type Pod } from './pod.js';
import { quote, trouble, troubleOf, type Trouble } from './trouble.js';

const FIRST_LOOK = 3000;
const LONGEST_PAUSE = 20_000;

interface PodEvent {
  metadata: ObjectMeta;
  involvedObject: { uid?: string };
  type?: string;
  reason?: string;
  message?: string;
}

/**
 * A pod that waits for a volume, such as a Secret that is missing, has the same status as one that is starting well.
 * Only its Events tell them apart, so those of a slow pod are read, less and less often.
 */
export class Warnings {
  private looks = new Map<string, { due: number; pause: number; found?: Trouble }>();

  constructor(private readonly client: KubernetesClient) {}

  of(pod: Pod): Trouble | undefined {
    return this.looks.get(pod.metadata.uid)?.found;
  }

  get isWatching(): boolean {
    return this.looks.size > 0;
  }

  async refresh(pods: Pod[], now: number): Promise<void> {
    const before = this.looks;
    this.looks = new Map();
    const starting = pods.filter((pod) => !slaveStatusOf(pod)?.state?.running && !troubleOf(pod));
    // In a burst all pods are slow and none is in trouble, which one listing can tell.
    let warned: Promise<Set<string | undefined>> | undefined;
    const troubleIn = async (pod: Pod): Promise<Trouble | undefined> =>
      (await (warned ??= this.warned(pod.metadata.namespace))).has(pod.metadata.uid) ? this.read(pod) : undefined;
    const look = async (pod: Pod): Promise<void> => {
      const last = before.get(pod.metadata.uid) ?? { due: now + FIRST_LOOK, pause: FIRST_LOOK };
      this.looks.set(pod.metadata.uid, last);
      if (now < last.due) return;
      const pause = Math.min(last.pause * 1.5, LONGEST_PAUSE);
      // Pods must go on being started while Events cannot be read.
      this.looks.set(pod.metadata.uid, {
        due: now + pause,
        pause,
        found: await troubleIn(pod).catch(() => last.found),
      });
    };
    await Promise.all(starting.map(look));
  }

  /** The uids of the pods that have had a warning. */
  private async warned(namespace: string): Promise<Set<string | undefined>> {
    const fieldSelector = 'type=Warning,involvedObject.kind=Pod';
    const { items } = await this.client.list<PodEvent>('Event', namespace, { fieldSelector });
    return new Set(items.map(({ involvedObject }) => involvedObject.uid));
  }

  private async read({ metadata }: Pod): Promise<Trouble | undefined> {
    const fieldSelector = `involvedObject.uid=${metadata.uid}`;
    const { items } = await this.client.list<PodEvent>('Event', metadata.namespace, { fieldSelector });
    const newest = items
      .filter(({ reason }) => reason !== 'Scheduled' && reason !== 'FailedScheduling')
      .sort((a, b) => Number(a.metadata.resourceVersion) - Number(b.metadata.resourceVersion))
      .at(-1);
    if (newest?.type !== 'Warning') return undefined;
    return trouble(
      'fault',
      'PodBlocked',
      `Pod ${metadata.name} cannot start. ${newest.reason}: ${quote(newest.message)}`,
    );
  }
}
