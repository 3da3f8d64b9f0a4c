/** Where the keys for S3 come from. The instance metadata service is never asked: its role is the node's, not ours. */
import { InputError, messageOf } from '../formats/errors.js';

export interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export type KeySource = () => Promise<Keys>;

const TIMEOUT = 10_000;

/** In the order of Amazon's own tools. The providers of its SDK keep the keys, and renew them before they expire. */
export function keySourceOf(environment: NodeJS.ProcessEnv, region: string): KeySource {
  // A Secret made from a file often ends with a line break.
  const variable = (name: string): string | undefined => environment[`AWS_${name}`]?.trim() || undefined;
  const [accessKeyId, secretAccessKey] = [variable('ACCESS_KEY_ID'), variable('SECRET_ACCESS_KEY')];
  if (accessKeyId && secretAccessKey) {
    const keys = { accessKeyId, secretAccessKey, sessionToken: variable('SESSION_TOKEN') };
    return () => Promise.resolve(keys);
  }
  if (accessKeyId || secretAccessKey) throw new InputError('set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY');

  const [webIdentityTokenFile, roleArn] = [variable('WEB_IDENTITY_TOKEN_FILE'), variable('ROLE_ARN')];
  if (webIdentityTokenFile) {
    if (!roleArn) throw new InputError('AWS_WEB_IDENTITY_TOKEN_FILE needs AWS_ROLE_ARN');
    return lazily(`the role ${roleArn}`, async () => {
      const { fromTokenFile } = await import('@aws-sdk/credential-provider-web-identity');
      const clientConfig = {
        region,
        endpoint: variable('ENDPOINT_URL_STS'),
        // `auto` would ask the instance metadata service.
        defaultsMode: 'standard',
        maxAttempts: 1,
        requestHandler: { connectionTimeout: TIMEOUT, requestTimeout: TIMEOUT, throwOnRequestTimeout: true },
      };
      const roleSessionName = variable('ROLE_SESSION_NAME') ?? 'bitten';
      return fromTokenFile({ webIdentityTokenFile, roleArn, roleSessionName, clientConfig });
    });
  }

  const container = {
    awsContainerCredentialsFullUri: variable('CONTAINER_CREDENTIALS_FULL_URI'),
    awsContainerCredentialsRelativeUri: variable('CONTAINER_CREDENTIALS_RELATIVE_URI'),
    awsContainerAuthorizationToken: variable('CONTAINER_AUTHORIZATION_TOKEN'),
    awsContainerAuthorizationTokenFile: variable('CONTAINER_AUTHORIZATION_TOKEN_FILE'),
  };
  if (container.awsContainerCredentialsFullUri ?? container.awsContainerCredentialsRelativeUri) {
    return lazily("the container's role", async () => {
      const { fromHttp } = await import('@aws-sdk/credential-provider-http');
      return fromHttp({ ...container, maxRetries: 0, timeout: TIMEOUT });
    });
  }
  throw new InputError(
    'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give the master a role by AWS_WEB_IDENTITY_TOKEN_FILE or AWS_CONTAINER_CREDENTIALS_FULL_URI',
  );
}

/** The keys' issuer is at fault, and not the S3 server. */
export class KeysError extends Error {}

/** The SDK takes much memory, so only the provider that is used is loaded. */
function lazily(role: string, load: () => Promise<KeySource>): KeySource {
  let provider: Promise<KeySource> | undefined;
  return async () => {
    try {
      return await (
        await (provider ??= load())
      )();
    } catch (error) {
      throw new KeysError(`cannot get keys for ${role}: ${messageOf(error)}`, { cause: error });
    }
  };
}
