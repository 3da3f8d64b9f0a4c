/** A login is a Secret with the role label. */
import { Label, secretValue, type Secret } from '../../api/meta.js';
import { ROLES, type Role } from './roles.js';

export interface Login {
  user: string;
  password: string;
  role: Role;
}

/** What is wrong with a Secret that has the role label; nothing if it is a usable login. */
export function loginProblemOf(
  secret: Pick<Secret, 'type' | 'data'> & { metadata: { labels?: Record<string, string> } },
): string | undefined {
  const role = secret.metadata.labels?.[Label.role];
  if (!ROLES.some((known) => known === role)) return `the label ${Label.role} must be one of ${ROLES.join(', ')}`;
  if (secret.type !== 'kubernetes.io/basic-auth') return 'the type of a login must be kubernetes.io/basic-auth';
  return secret.data?.username && secret.data.password ? undefined : 'a login needs a username and a password';
}

export function loginOf(secret: Secret): Login[] {
  if (loginProblemOf(secret)) return [];
  const [user = '', password = ''] = ['username', 'password'].map((field) => secretValue(secret, field));
  return [{ user, password, role: secret.metadata.labels?.[Label.role] as Role }];
}
