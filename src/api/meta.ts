export const GROUP = 'bitten.dev';
export const API_VERSION = `${GROUP}/v1`;

export const Label = {
  /** On a Secret: makes it a login, as `slave`, `viewer`, `developer` or `admin`. */
  role: `${GROUP}/role`,
  configuration: `${GROUP}/configuration`,
  platform: `${GROUP}/platform`,
  /** On a Build that is a shard: its index. */
  shard: `${GROUP}/shard`,
  pullRequest: `${GROUP}/pull-request`,
} as const;

export const Annotation = {
  /** On a BuildConfiguration: each new value makes the master look at the source at once. */
  refresh: `${GROUP}/refresh`,
  /** On a Build: asks for one more build like it. The master removes it when that exists. */
  rebuild: `${GROUP}/rebuild`,
  /** On a Build: how many such requests have been served. */
  rebuilds: `${GROUP}/rebuilds`,
  /** On a fork's Build: lets its head be built, unless it is `false`. */
  approve: `${GROUP}/approve`,
  /** On what `bitten restore` has not finished with. */
  restoring: `${GROUP}/restoring`,
  /** On what the embedded master read from a manifest: the file. */
  manifest: `${GROUP}/manifest`,
} as const;

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
}

export interface DraftMeta {
  name: string;
  namespace: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: OwnerReference[];
}

export interface ObjectMeta extends DraftMeta {
  uid: string;
  resourceVersion: string;
  creationTimestamp: string;
  generation?: number;
  deletionTimestamp?: string;
}

export interface Resource<K extends string, Spec, Status> {
  apiVersion: string;
  kind: K;
  metadata: ObjectMeta;
  spec: Spec;
  status?: Status;
}

export interface Secret {
  apiVersion: string;
  kind: 'Secret';
  metadata: ObjectMeta;
  type?: string;
  /** Values are in base64. */
  data?: Record<string, string>;
}

export interface ConfigMap {
  apiVersion: string;
  kind: 'ConfigMap';
  metadata: ObjectMeta;
  data?: Record<string, string>;
}

/** `NAMESPACE/NAME`. */
export function keyOf({ metadata }: { metadata: DraftMeta }): string {
  return `${metadata.namespace}/${metadata.name}`;
}

export function splitKey(key: string): [namespace: string, name: string] {
  const slash = key.indexOf('/');
  return [key.slice(0, slash), key.slice(slash + 1)];
}

export function ownerReferenceTo(owner: { apiVersion: string; kind: string; metadata: ObjectMeta }): OwnerReference {
  const { apiVersion, kind, metadata } = owner;
  return { apiVersion, kind, name: metadata.name, uid: metadata.uid, controller: true };
}

export function secretValue(secret: Secret, key: string): string | undefined {
  const encoded = secret.data && Object.hasOwn(secret.data, key) ? secret.data[key] : undefined;
  return encoded === undefined ? undefined : Buffer.from(encoded, 'base64').toString();
}
