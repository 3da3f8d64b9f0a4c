// What a real forge cannot be made to do on cue: be away, and come back after a restart.
import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { project, projectRecipe, testResult } from '../support/project.js';
import { secret } from '../support/resources.js';
import { listen } from '../support/servers.js';

const [statuses, comments, pulls, runs] = [[], [], [], []];
let isAway = false;
const user = { login: 'bot[bot]' };
const APP = {
  app: { slug: 'bot' },
  installation: { id: 1 },
  access_tokens: { token: 't0ken', expires_at: new Date(Date.now() + 3600_000) },
};
function answer(method, route, body) {
  if (route.includes('/statuses/')) return statuses.push({ ...body, revision: route.split('/').at(-1) });
  const last = route.split('/').at(-1);
  if (APP[last]) return APP[last];
  if (last === 'check-runs') return method === 'POST' ? { id: runs.push(body) } : { check_runs: [] };
  if (method === 'POST') return comments.push({ ...body, id: comments.length, user });
  if (method === 'PATCH') return Object.assign(comments[last], body);
  return { pulls, comments }[last] ?? pulls[0];
}
const server = createServer(async (request, response) => {
  const body = JSON.parse(Buffer.concat(await request.toArray()).toString() || '{}');
  if (isAway) response.writeHead(503).end();
  else response.end(JSON.stringify(answer(request.method, request.url.split('?')[0], body)));
});
const forge = { url: `http://127.0.0.1:${await listen(t, server)}`, repository: 'a/b', secretRef: { name: 'forge' } };
const privateKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
  type: 'pkcs1',
  format: 'pem',
});
const master = await serve(t, [projectRecipe(), secret('forge', { appId: '7', privateKey })]);
const notify = [{ commitStatus: { forge: 'github', ...forge } }];
const spec = { forge: { type: 'github', ...forge }, pullRequests: {}, notify, bisect: false };
const it = await project(master, 'widget', spec, { a: false, b: true });
const shows = (revision, state) =>
  master.until(`the status ${state}`, () =>
    ['bitten/widget', 'bitten/widget/widget'].every(
      (context) => statuses.findLast((each) => each.revision === revision && each.context === context)?.state === state,
    ),
  );
async function propose(files) {
  const sha = it.commit({}, { files });
  it.repository.git('update-ref', 'refs/pull/1/head', sha);
  it.push('proposal');
  const side = (ref) => ({ ref, sha, repo: { id: 1 } });
  pulls[0] = {
    number: 1,
    state: 'open',
    title: 'T',
    html_url: forge.url,
    user,
    head: side('proposal'),
    base: side('main'),
  };
  await shows(sha, 'pending');
  return sha;
}
async function run(tests, measured) {
  const peer = new Peer(master, { name: 'widget', headers: { 'bitten-features': 'source' } });
  await peer.take();
  await peer.result('compile', 'success', measured);
  await peer.result('test', ...testResult(tests));
  if (Object.values(tests).every(Boolean)) await peer.result('package');
}

await t.test('statuses and the comment outlast an outage and a restart', async (t) => {
  await shows(it.first, 'failure');

  const broken = await propose({ 'a.js': 'one\ntwo\nthree\n' });
  const covered = '<report category="coverage"><coverage file="a.js"><line_hits>1 0 0</line_hits></coverage></report>';
  await run({ a: false, b: false }, covered);
  await shows(broken, 'failure');
  await master.until('the comment', () => comments[0]);
  t.match(comments[0].body, /1 new failure\*\*\s+- `s\.b`\s+\*\*1 failure that `main` has too\*\*\s+- `s\.a`\n/);
  t.match(await master.until('the check run', () => runs[0]), {
    head_sha: broken,
    output: { annotations: { length: 1, 0: { path: 'a.js', start_line: 2, end_line: 3 } } },
  });

  const dropped = await propose();
  const fixed = await propose();
  await shows(dropped, 'error');
  isAway = true;
  await run({ a: true, b: true });
  const problem = async () => (await master.api('buildconfigurations/widget')).status.forgeProblem;
  t.match(await master.until('the problem', problem), /answered 503/);
  await master.stop('SIGKILL');
  isAway = false;
  const before = statuses.length;
  await master.start();
  await shows(fixed, 'success');
  await master.until('the edit', () => comments[0].body.includes('all is well'));
  await master.until('the problem to go', async () => !(await problem()));
  t.equal(comments.length, 1);
  t.same(
    statuses.slice(before).filter(({ revision }) => revision !== fixed && revision !== dropped),
    [],
    'nothing is posted again',
  );
  t.equal(
    statuses.filter(({ revision, state }) => revision === it.first && state === 'failure').length,
    2,
    'nor twice',
  );
});
