/** The roles, and which of them the groups of a provider give. */
import { hash } from 'node:crypto';
import type { OidcSettings } from '../settings.js';

/** Each may do all that those before it may. */
export const PEOPLES_ROLES = ['viewer', 'developer', 'admin'] as const;
export const ROLES = ['slave', ...PEOPLES_ROLES] as const;
export type Role = (typeof ROLES)[number];

/** One `--oidc-role`. */
export type GroupRole = OidcSettings['roles'][number];

/** With more, a cookie would near the 4 KiB that browsers keep and that proxies allow for all headers of an answer. */
const MOST_GROUPS = 150;

export const isAtLeast = (role: Role | undefined, least: GroupRole['role']): boolean =>
  role !== undefined && ROLES.indexOf(role) >= ROLES.indexOf(least);

/** A claim is a list of names, or one name. Whatever that holds, it is not cut up. */
export const groupsIn = (claim: unknown): string[] => [claim].flat().filter((name) => typeof name === 'string');

export class GroupRoles {
  /** The strongest roles come first. */
  private readonly entries: (GroupRole & { key: string })[];

  constructor(entries: readonly GroupRole[]) {
    this.entries = entries
      .map((entry) => ({ ...entry, key: hash('sha256', entry.group, 'base64url').slice(0, 8) }))
      .sort((a, b) => ROLES.indexOf(b.role) - ROLES.indexOf(a.role));
  }

  /** What a pass keeps of someone's groups: a short key for one group of each role that they have in each namespace. */
  keysOf(groups: readonly string[]): string[] {
    const held = new Set(groups);
    const keys = this.entries
      .filter(({ group }) => held.has(group))
      .map(({ namespace, role, key }) => [`${namespace}/${role}`, key] as const);
    return [...new Set(new Map(keys).values())].slice(0, MOST_GROUPS);
  }

  /** Asked at each request, so that a role goes with its mapping. */
  roleIn(namespace: string, keys: readonly string[]): Role | undefined {
    return this.entries.find((entry) => entry.namespace === namespace && keys.includes(entry.key))?.role;
  }

  namespacesOf(keys: readonly string[]): string[] {
    return [...new Set(this.entries.filter(({ key }) => keys.includes(key)).map(({ namespace }) => namespace))].sort();
  }
}
