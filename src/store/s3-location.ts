import { InputError } from '../formats/errors.js';
import { keySourceOf, type KeySource } from './s3-credentials.js';

export interface S3Location {
  /** `s3://BUCKET/PREFIX`, for messages. */
  name: string;
  /** Of the bucket. */
  url: URL;
  /** Empty, or ends with `/`. */
  prefix: string;
  region: string;
  keys: KeySource;
}

/** Without an endpoint the bucket is Amazon's. */
export function locate(name: string, endpoint: string | undefined, environment: NodeJS.ProcessEnv): S3Location {
  const [bucket = '', ...folders] = name.slice('s3://'.length).replace(/\/$/, '').split('/');
  if (!/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(bucket)) {
    throw new InputError("a bucket's name is 3 to 63 lower-case letters, digits, dots and hyphens");
  }
  if (!folders.every((folder) => /^\w[\w.-]*$/.test(folder))) {
    throw new InputError('a prefix is names of letters, digits, dots, hyphens and underscores, joined by /');
  }
  const region = environment.AWS_REGION || environment.AWS_DEFAULT_REGION || 'us-east-1';
  if (!/^[\w-]+$/.test(region)) throw new InputError(`AWS_REGION must be a name such as eu-west-1, not "${region}"`);
  const amazon = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  // Amazon's certificate does not cover a bucket with dots in the host name.
  const inPath = endpoint !== undefined || bucket.includes('.');
  return {
    ...{ name, region },
    url: new URL(inPath ? `${endpoint ?? `https://${amazon}`}/${bucket}` : `https://${bucket}.${amazon}`),
    prefix: folders.map((folder) => `${folder}/`).join(''),
    keys: keySourceOf(environment, region),
  };
}
