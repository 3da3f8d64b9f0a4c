/** The flags that turn on signing in through an OpenID Connect provider. */
import { InvalidArgumentError, type Command } from 'commander';
import { InputError } from '../formats/errors.js';
import { isLoopback } from '../master/auth/auth.js';
import { PEOPLES_ROLES, type GroupRole } from '../master/auth/roles.js';
import type { OidcSettings, Settings } from '../master/settings.js';

type RoleFlag = Omit<GroupRole, 'namespace'> & { namespace?: string };

export interface OidcFlags {
  oidcIssuer?: string;
  oidcClientId?: string;
  oidcRole?: RoleFlag[];
  oidcScopes?: string;
  oidcGroupsClaim?: string;
  oidcUserClaim?: string;
}

const SECRET = 'BITTEN_OIDC_CLIENT_SECRET';

function issuerFlag(value: string): string {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (url?.protocol !== 'https:' && !(url?.protocol === 'http:' && isLoopback(url.hostname)))
    throw new InvalidArgumentError('It must be an https URL; http is taken only on loopback.');
  if (url.username || url.search || url.hash || url.pathname.includes('/.well-known/'))
    throw new InvalidArgumentError('It must be the issuer alone, without a login, a query or /.well-known/.');
  return value;
}

/** A group's name may hold `/` and `=`, as Keycloak's and LDAP's do. */
export function roleFlag(value: string, earlier: RoleFlag[] = []): RoleFlag[] {
  const [, namespace, name, group] = /^(?:([a-z0-9-]{1,63})\/)?(\w+)=(.+)$/.exec(value) ?? [];
  const role = PEOPLES_ROLES.find((known) => known === name);
  if (!role || !group) {
    throw new InvalidArgumentError(
      `It must be [NAMESPACE/]ROLE=GROUP, such as developer=engineers. The roles are ${PEOPLES_ROLES.join(', ')}.`,
    );
  }
  return [...earlier, { namespace, role, group }];
}

export function addOidcOptions(command: Command): Command {
  return command
    .option(
      '--oidc-issuer <url>',
      `let people sign in through this OpenID Connect provider; needs $${SECRET}`,
      issuerFlag,
    )
    .option('--oidc-client-id <id>', "the master's id at the provider")
    .option('--oidc-role <[namespace/]role=group>', 'make a group viewer, developer or admin; repeatable', roleFlag)
    .option(
      '--oidc-scopes <names>',
      'what to ask for, with commas (default: profile, email and groups, if it has them)',
    )
    .option('--oidc-groups-claim <name>', 'the claim that holds the groups (default: groups)')
    .option('--oidc-user-claim <name>', 'the claim that names a person (default: preferred_username, email or sub)');
}

/** Takes the client's secret out of the environment, which local slaves and their steps would inherit. */
export function oidcSettingsOf(flags: OidcFlags, ownNamespace: string): OidcSettings | undefined {
  const { oidcIssuer: issuer, oidcClientId: clientId, oidcRole = [] } = flags;
  const clientSecret = process.env[SECRET]?.trim();
  delete process.env[SECRET];
  if (issuer === undefined) {
    if (Object.keys(flags).some((name) => name.startsWith('oidc')))
      throw new InputError('The other --oidc flags need --oidc-issuer');
    return undefined;
  }
  if (!clientId) throw new InputError('--oidc-issuer needs --oidc-client-id');
  if (!clientSecret) throw new InputError(`--oidc-issuer needs the client's secret in ${SECRET}`);
  const roles = oidcRole.map(({ namespace = ownNamespace, ...rest }) => ({ namespace, ...rest }));
  return {
    ...{ issuer, clientId, clientSecret, roles },
    scopes: flags.oidcScopes?.split(/[\s,]+/).filter(Boolean),
    groupsClaim: flags.oidcGroupsClaim || 'groups',
    userClaim: flags.oidcUserClaim || undefined,
  };
}

/** What is allowed, but probably not meant. */
export function oidcWarningsOf(settings: Settings): string[] {
  if (settings.oidc?.roles.length === 0) return ['No --oidc-role is given, so nobody can sign in'];
  return (settings.oidc?.roles ?? [])
    .filter(({ namespace }) => !settings.serves(namespace))
    .map(({ namespace }) => `--oidc-role names the namespace ${namespace}, which this master does not serve`);
}
