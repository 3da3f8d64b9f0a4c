import type { BuildConfiguration } from '../../api/configuration.js';
import { secretValue, type Secret } from '../../api/meta.js';
import { secretsInUrl } from '../../formats/url-secrets.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import type { CheckoutSecret } from '../../protocol/source.js';
import { credentialsOf } from '../../sources/credentials.js';
import type { Store } from '../../store/store.js';

/** For a slave that masks only the variables that it is told to: one more, with the password of the source's URL. */
export function withUrlSecret(environment: BuildEnvironment, { spec }: BuildConfiguration): BuildEnvironment {
  const secrets = secretsInUrl(spec.source?.url).map((value, at) => [`BITTEN_MASKED_${at}`, value] as const);
  return {
    variables: { ...environment.variables, ...Object.fromEntries(secrets) },
    secret: [...environment.secret, ...secrets.map(([name]) => name)],
  };
}

async function checkoutSecretOf(
  store: Store,
  namespace: string,
  name: string,
): Promise<CheckoutSecret | { missing: string }> {
  const holder = await store.get('Secret', namespace, name);
  const lacks = (what: string) => ({ missing: `source.checkoutSecretRef needs the Secret ${name}, which ${what}` });
  if (!holder) return lacks('does not exist');
  const credentials = credentialsOf(holder);
  const { username = '', password = '', privateKey, knownHosts } = credentials;
  if (!Object.values(credentials).some(Boolean)) return lacks('has no key password or ssh-privatekey');
  if (privateKey && !knownHosts) return lacks('has no key known_hosts');
  if (/[\0\r\n]/.test(username + password)) return lacks('has a line break in its username or password');
  return { ...credentials, servers: secretValue(holder, 'servers')?.split(/\s+/).filter(Boolean) };
}

/** A configuration's `env` and `checkoutSecretRef` as their Secrets are now, or the first thing that is missing. */
export async function environmentOf(
  store: Store,
  { metadata, spec }: BuildConfiguration,
): Promise<BuildEnvironment | { missing: string }> {
  const secrets = new Map<string, Secret | undefined>();
  const variables: [string, string][] = [];
  const secret: string[] = [];
  for (const { name, value = '', valueFrom } of spec.env ?? []) {
    if (!valueFrom) {
      variables.push([name, value]);
      continue;
    }
    const { name: secretName, key, optional } = valueFrom.secretKeyRef;
    if (!secrets.has(secretName)) secrets.set(secretName, await store.get('Secret', metadata.namespace, secretName));
    const holder = secrets.get(secretName);
    const found = holder && secretValue(holder, key);
    if (found === undefined && optional) continue;
    if (found === undefined) {
      return {
        missing: `env ${name} needs the Secret ${secretName}, which ${holder ? `has no key ${key}` : 'does not exist'}`,
      };
    }
    variables.push([name, found]);
    secret.push(name);
  }
  const reference = spec.source?.checkoutSecretRef;
  const checkout = reference && (await checkoutSecretOf(store, metadata.namespace, reference.name));
  if (checkout && 'missing' in checkout) return checkout;
  return { variables: Object.fromEntries(variables), secret, checkout };
}
