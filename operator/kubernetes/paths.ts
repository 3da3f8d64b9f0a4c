import { KINDS, type CustomKind, type Kind } from '../../src/api/kinds.js';
import { API_VERSION } from '../../src/api/meta.js';

const BUILT_IN = {
  Secret: ['v1', 'secrets'],
  ConfigMap: ['v1', 'configmaps'],
  Pod: ['v1', 'pods'],
  Event: ['v1', 'events'],
  Lease: ['coordination.k8s.io/v1', 'leases'],
} as const;

export type ApiKind = Kind | keyof typeof BUILT_IN;
export type ApiQuery = Record<string, string | number | boolean | undefined>;

const isCustom = (kind: ApiKind): kind is CustomKind => Object.hasOwn(KINDS, kind);

export const apiVersionOf = (kind: ApiKind): string => (isCustom(kind) ? API_VERSION : BUILT_IN[kind][0]);

/** Without a namespace, the path is that of the kind in all of them. */
export function pathOf(kind: ApiKind, namespace?: string, name?: string): string {
  const version = apiVersionOf(kind);
  const plural = isCustom(kind) ? KINDS[kind].plural : BUILT_IN[kind][1];
  const scope = namespace === undefined ? '' : `/namespaces/${encodeURIComponent(namespace)}`;
  const item = name === undefined ? '' : `/${encodeURIComponent(name)}`;
  return `/${version === 'v1' ? 'api' : 'apis'}/${version}${scope}/${plural}${item}`;
}

export function withQuery(path: string, query: ApiQuery): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return `${path}?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])).toString()}`;
}

/** Whether anything could have this name. Others, such as `..` or nothing, would turn a path into another. */
export const isName = (name: string): boolean => /^[a-z0-9][-.a-z0-9]{0,252}$/.test(name);
