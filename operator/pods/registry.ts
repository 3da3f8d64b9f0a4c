import { keyOf } from '../../src/api/meta.js';
import type { Watcher } from '../../src/store/store.js';
import { Mark, markOf, type Pod } from './pod.js';

const REMEMBERED_DELETIONS = 1000;
const versionOf = (pod: Pod): bigint => BigInt(pod.metadata.resourceVersion);

const platformKeyOf = (pod: Pod): string => `${pod.metadata.namespace}/${markOf(pod, 'platform')}`;

/** Our pods, by platform. Those that we create are put in at once, so that a watch that lags cannot exceed maxPods. */
export class PodRegistry implements Watcher<Pod> {
  readonly label = Mark.template;
  private readonly platforms = new Map<string, Map<string, Pod>>();
  private readonly deleted = new Set<string>();

  constructor(private readonly changed: (platformKey: string, gone: boolean) => void) {}

  get platformKeys(): string[] {
    return [...this.platforms.keys()];
  }

  of(platformKey: string): Pod[] {
    return [...(this.platforms.get(platformKey)?.values() ?? [])];
  }

  put(pod: Pod): void {
    const pods = this.platforms.get(platformKeyOf(pod)) ?? new Map<string, Pod>();
    const known = pods.get(keyOf(pod));
    if (this.deleted.has(pod.metadata.uid) || (known && versionOf(known) >= versionOf(pod))) return;
    this.platforms.set(platformKeyOf(pod), pods.set(keyOf(pod), pod));
    this.changed(platformKeyOf(pod), false);
  }

  remove(pod: Pod): void {
    this.deleted.add(pod.metadata.uid);
    if (this.deleted.size > REMEMBERED_DELETIONS) this.deleted.delete(this.deleted.values().next().value as string);
    const pods = this.platforms.get(platformKeyOf(pod));
    if (pods?.get(keyOf(pod))?.metadata.uid !== pod.metadata.uid) return;
    pods.delete(keyOf(pod));
    if (pods.size === 0) this.platforms.delete(platformKeyOf(pod));
    this.changed(platformKeyOf(pod), true);
  }

  listed(uids: ReadonlySet<string>, resourceVersion: string, namespace?: string): void {
    const keys = this.platformKeys.filter((key) => namespace === undefined || key.startsWith(`${namespace}/`));
    for (const pod of keys.flatMap((key) => this.of(key))) {
      if (!uids.has(pod.metadata.uid) && versionOf(pod) <= BigInt(resourceVersion)) this.remove(pod);
    }
  }
}
