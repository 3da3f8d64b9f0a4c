import { createServer } from 'node:http';
import path from 'node:path';
import t from 'tap';
import { S3Blobs } from '#src/store/s3-blobs.js';
import { keySourceOf } from '#src/store/s3-credentials.js';
import { start } from '../support/master.js';
import { scratch, writeFiles } from '../support/repository.js';
import { listen } from '../support/servers.js';

// The SDK also looks at the real environment, and these tests must reach nothing but their own servers.
for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
const NOWHERE = path.join(scratch(), 'none');
Object.assign(process.env, { AWS_CONFIG_FILE: NOWHERE, AWS_SHARED_CREDENTIALS_FILE: NOWHERE });
process.env.AWS_EC2_METADATA_DISABLED = 'true';

const ROLE = 'arn:aws:iam::123456789012:role/ci';
const element = (name, fields) =>
  `<${name}>${
    typeof fields === 'string'
      ? fields
      : Object.entries(fields)
          .map((field) => element(...field))
          .join('')
  }</${name}>`;

/** Each way has its variables, and reads a request and answers it as its issuer does. */
const WAYS = {
  'web identity': {
    variables: (url, file) => ({ AWS_ENDPOINT_URL_STS: url, AWS_WEB_IDENTITY_TOKEN_FILE: file, AWS_ROLE_ARN: ROLE }),
    tokenOf: (_, form) => form.get('RoleArn') === ROLE && form.get('WebIdentityToken'),
    grant: (Credentials) =>
      element('AssumeRoleWithWebIdentityResponse', { AssumeRoleWithWebIdentityResult: { Credentials } }),
    refusal: element('ErrorResponse', { Error: { Code: 'AccessDenied', Message: 'Not for you' } }),
  },
  'container credentials': {
    variables: (url, file) => ({
      AWS_CONTAINER_CREDENTIALS_FULL_URI: url,
      AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: file,
    }),
    tokenOf: (request) => request.headers.authorization,
    grant: ({ SessionToken, ...keys }) => JSON.stringify({ ...keys, Token: SessionToken }),
    refusal: JSON.stringify({ Code: 'AccessDenied', Message: 'Not for you' }),
  },
};

/** The first keys that it gives are about to expire, and later ones last an hour. */
async function issuer(t, way) {
  const tokens = [];
  const server = createServer(async (request, response) => {
    const token = way.tokenOf(request, new URLSearchParams((await request.toArray()).join('')));
    if (!/^token-/.test(token)) return response.writeHead(403).end(way.refusal);
    const count = tokens.push(token);
    const Expiration = new Date(Date.now() + (count === 1 ? 30_000 : 3_600_000)).toISOString();
    response.end(
      way.grant({ AccessKeyId: `key${count}`, SecretAccessKey: 's', SessionToken: `session${count}`, Expiration }),
    );
  });
  const dir = scratch();
  const environment = way.variables(`http://127.0.0.1:${await listen(t, server)}`, path.join(dir, 'token'));
  return { tokens, environment, give: (token) => writeFiles(dir, { token }) };
}

/** An empty bucket that notes whose each request is. */
async function bucket(t) {
  const signers = [];
  const server = createServer(({ headers }, response) => {
    signers.push(`${/Credential=(\w+)\//.exec(headers.authorization)[1]} ${headers['x-amz-security-token']}`);
    response.end('<ListBucketResult/>');
  });
  return { signers, name: 's3://logs', endpoint: `http://127.0.0.1:${await listen(t, server)}`, spool: scratch() };
}

for (const [name, way] of Object.entries(WAYS)) {
  t.test(`${name}: keys are renewed with the newest token, and then kept`, async (t) => {
    const { tokens, environment, give } = await issuer(t, way);
    const keys = keySourceOf(environment, 'eu-west-1');
    give('token-a');
    t.match(await keys(), { accessKeyId: 'key1' });
    give('token-b');
    for (const found of await Promise.all([keys(), keys(), keys()])) t.match(found, { accessKeyId: 'key2' });
    t.same(tokens, ['token-a', 'token-b']);
  });

  t.test(`${name}: requests are signed with the keys of the moment, and a refusal is named`, async (t) => {
    const [{ environment, give }, s3] = [await issuer(t, way), await bucket(t)];
    give('token-a');
    await (await S3Blobs.open({ ...s3, environment })).size('log');
    t.same([...new Set(s3.signers)], ['key1 session1', 'key2 session2']);
    give('stolen');
    await t.rejects(
      S3Blobs.open({ ...s3, environment, patience: 0 }),
      /--blobs: cannot get keys for the .*role.*(Not for you|403)/,
    );
  });
}

t.test('static keys come first, and load no SDK', async (t) => {
  const script = `const { keySourceOf } = await import('#src/store/s3-credentials.js');
    const { createRequire } = await import('node:module');
    const keys = await keySourceOf(process.env, 'eu-west-1')();
    console.log(JSON.stringify([keys, Object.keys(createRequire(process.cwd()).cache).filter((it) => it.includes('aws-sdk'))]));`;
  const { environment } = await issuer(t, WAYS['web identity']);
  const keys = { AWS_ACCESS_KEY_ID: 'id\n', AWS_SECRET_ACCESS_KEY: 'secret\n', AWS_SESSION_TOKEN: 'token' };
  const program = start(t, ['--input-type=module', '-e', script], { ...environment, ...keys });
  await program.exited;
  t.same(JSON.parse(program.output), [{ accessKeyId: 'id', secretAccessKey: 'secret', sessionToken: 'token' }, []]);
});

t.test('half a setting, or none, is refused', async (t) => {
  t.throws(() => keySourceOf({ AWS_ACCESS_KEY_ID: 'id' }), /set both/);
  t.throws(() => keySourceOf({ AWS_WEB_IDENTITY_TOKEN_FILE: NOWHERE }), /needs AWS_ROLE_ARN/);
  t.throws(() => keySourceOf({}), /or give the master a role/);
});
