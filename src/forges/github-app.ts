/** GitHub as an App sees it: it logs in with a key, and can annotate lines. */
import { createPrivateKey, createSign, type KeyObject } from 'node:crypto';
import { Type } from '@sinclair/typebox';
import { Api, type Connection, type Login } from './api.js';
import { ForgeError, ignoring, type CheckRun } from './forge.js';
import { nullable } from './github-like.js';
import { GitHub, GITHUB_HEADERS } from './github.js';

export interface AppKey {
  appId: string;
  privateKey: string;
}

/** A token lasts an hour. */
const TOKEN_USE_MS = 50 * 60_000;
const ANNOTATIONS_A_REQUEST = 50;

const Identified = Type.Object({ id: Type.Number() });
const Token = Type.Object({ token: Type.String(), expires_at: Type.String() });
const App = nullable(Type.Object({ slug: Type.Optional(Type.String()) }));
const Installation = Type.Object({ id: Type.Number(), app_slug: Type.Optional(Type.String()) });
const CheckRuns = Type.Object({
  check_runs: Type.Array(
    Type.Object({
      id: Type.Number(),
      external_id: nullable(Type.String()),
      output: Type.Object({ annotations_count: Type.Integer() }),
    }),
  ),
});

function keyOf(pem: string): KeyObject {
  try {
    const key = createPrivateKey(pem);
    if (key.asymmetricKeyType === 'rsa') return key;
  } catch {
    // OpenSSL's words would not help.
  }
  throw new ForgeError("The Secret's privateKey is not an RSA key in PEM, as GitHub gives it");
}

function jwtOf(appId: string, key: KeyObject): string {
  // Dated a minute back, and a minute short of the ten allowed, as the clocks may differ.
  const now = Math.floor(Date.now() / 1000);
  const claims = { iat: now - 60, exp: now + 540, iss: /^\d+$/.test(appId) ? Number(appId) : appId };
  const signed = [{ alg: 'RS256', typ: 'JWT' }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${createSign('RSA-SHA256').update(signed).sign(key, 'base64url')}`;
}

function installationLogin(app: Api, { account: { tokens } }: Connection, path: string): Login {
  const fresh = async (signal: AbortSignal): Promise<{ token: string; renewAt: number }> => {
    const installation = await app.get(`${path}/installation`, Installation, signal).catch(ignoring(404));
    if (!installation) throw new ForgeError('The GitHub App is not installed on the repository');
    const { token, expires_at } = await app.create(
      `/app/installations/${installation.id}/access_tokens`,
      {},
      Token,
      signal,
    );
    const lasts = Date.parse(expires_at) - Date.now() - 60_000;
    return { token, renewAt: performance.now() + Math.min(lasts || 0, TOKEN_USE_MS) };
  };
  return {
    async headers(signal) {
      let kept = tokens.get(path);
      if (!kept || kept.renewAt <= performance.now()) tokens.set(path, (kept = await fresh(signal)));
      return { authorization: `Bearer ${kept.token}` };
    },
    refused: () => void tokens.delete(path),
  };
}

export class GitHubApp extends GitHub {
  readonly #app: Api;

  constructor(connection: Connection, path: string, { appId, privateKey }: AppKey) {
    const key = keyOf(privateKey);
    const app = new Api(
      connection,
      { headers: () => ({ authorization: `Bearer ${jwtOf(appId, key)}` }) },
      GITHUB_HEADERS,
    );
    super(new Api(connection, installationLogin(app, connection, path), GITHUB_HEADERS), path);
    this.#app = app;
  }

  protected override async ownLogin(signal: AbortSignal): Promise<string> {
    const slug =
      (await this.#app.get('/app', App, signal))?.slug ??
      (await this.#app.get(`${this.path}/installation`, Installation, signal)).app_slug;
    if (!slug) throw new ForgeError("GitHub does not tell the App's name, by which its comment is found");
    return `${slug}[bot]`;
  }

  /** GitHub appends annotations, so this goes on from as many as the run has. */
  async annotate(revision: string, run: CheckRun, signal: AbortSignal): Promise<void> {
    const { id, name, title, summary, url } = run;
    const annotations = run.annotations.map(({ path, line, lastLine = line, level, title, message }) => ({
      ...{ path, title, message },
      ...{ start_line: line, end_line: lastLine, annotation_level: level },
    }));
    const outputFrom = (start: number): object => ({
      ...{ title, summary },
      annotations: annotations.slice(start, start + ANNOTATIONS_A_REQUEST),
    });
    const query = `check_name=${encodeURIComponent(name)}&filter=all&per_page=100`;
    const { check_runs } = await this.api.get(
      `${this.path}/commits/${revision}/check-runs?${query}`,
      CheckRuns,
      signal,
    );
    const begun = check_runs.find(({ external_id }) => external_id === id);
    // Neutral, as the commit status gives the verdict.
    const body = { name, head_sha: revision, external_id: id, details_url: url, conclusion: 'neutral' };
    const made =
      begun ??
      (await this.api.create(`${this.path}/check-runs`, { ...body, output: outputFrom(0) }, Identified, signal));
    const posted = begun?.output.annotations_count ?? ANNOTATIONS_A_REQUEST;
    for (let start = posted; start < annotations.length; start += ANNOTATIONS_A_REQUEST)
      await this.api.write('PATCH', `${this.path}/check-runs/${made.id}`, { output: outputFrom(start) }, signal);
  }
}
