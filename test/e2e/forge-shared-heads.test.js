// One commit as the head of several merge requests, at a GitLab that is away on cue.
import t from 'tap';
import { gitlabServer, TOKEN } from '../support/gitlab.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, secret, sourceOf } from '../support/resources.js';

const gitlab = await gitlabServer(t);
const repository = gitRepository();
const first = repository.commit({ 'app/a': '0\n' });
repository.git('branch', 'stable', first);
repository.commit({ 'app/a': '1\n' });
repository.git('checkout', '-q', '--detach');
const source = sourceOf(repository, { branches: ['main'], paths: ['!docs'] });
const spec = { source, forge: gitlab.forge, pullRequests: { branches: ['main', 'stable'] } };
const master = await serve(t, [platform(), plainRecipe(), secret('forge', { token: TOKEN }), configuration(spec)]);
const run = (...result) => new Peer(master, { headers: { 'bitten-features': 'source' } }).run(() => result);
await run('success');

function propose(iid, sha, target_branch) {
  for (const ref of [`refs/heads/change-${iid}`, `refs/merge-requests/${iid}/head`])
    repository.git('update-ref', ref, sha);
  gitlab.propose(iid, { sha, target_branch });
}
const shows = (iid, sha, state) =>
  master.until(`${iid} to show ${state}`, () => gitlab.pipeline(sha, `change-${iid}`)['bitten/main'] === state);
const noted = (open) =>
  master.until(
    `${open} open`,
    async () => (await master.api('buildconfigurations/main')).status.pullRequests?.open === open,
  );
const refuseStatuses = () => (gitlab.intercept = ({ url }) => (url.includes('/statuses/') ? [503, ''] : undefined));

// Against main it changes only what does not count; against stable also main's change.
const words = repository.commit({ 'docs/a': '1\n' });

await t.test('nothing to build hides no failure, which goes when its merge request is closed', async (t) => {
  propose(1, words, 'stable');
  await run('failure', '<error>No\n/merge</error>');
  await shows(1, words, 'failed');
  refuseStatuses();
  propose(2, words, 'main');
  await noted(2);
  await master.stop('SIGKILL');
  gitlab.intercept = () => undefined;
  await master.start();
  await shows(2, words, 'failed');
  t.same(
    gitlab.log.filter(({ sha, state }) => sha === words && state === 'success'),
    [],
  );
  gitlab.propose(1, { state: 'closed' });
  await shows(2, words, 'success');
  t.match(gitlab.log.at(-1).description, 'Nothing to build');
  t.same(gitlab.pipeline(words, 'change-2'), { 'bitten/main': 'success', 'bitten/main/any': 'success' });
});

await t.test('a failure leaves with its head, and nothing to build is told once', async (t) => {
  propose(3, words, 'stable');
  await run('failure', '<error>No\n/merge</error>');
  await shows(2, words, 'failed');
  const note = await master.until('the note', () => gitlab.notes.find(({ noteable_iid }) => noteable_iid === 3));
  t.match(note.body, /1 failed step[^]*\/merge/);
  repository.git('checkout', '-q', '--detach', first);
  const moved = repository.commit({ 'docs/b': '' });
  propose(3, moved, 'stable');
  await shows(2, words, 'success');
  await shows(3, moved, 'success');
  await master.until('the edit', () => note.body.includes('passed: it changes no file that counts'));

  const last = repository.commit({ 'docs/c': '' });
  refuseStatuses();
  propose(4, last, 'stable');
  await noted(3);
  await master.stop('SIGKILL');
  gitlab.intercept = () => undefined;
  await master.start();
  await shows(4, last, 'success');
  t.equal(gitlab.log.filter(({ sha }) => sha === moved).length, 1);
  t.same(gitlab.quickActions, []);
});

await t.test('a pipeline is never green on the way to a failure', async (t) => {
  await master.apply(platform('other'), configuration({ ...spec, platforms: ['any', 'other'] }));
  await run('success');
  refuseStatuses();
  const head = repository.commit({ 'app/b': '' });
  propose(5, head, 'stable');
  const peer = new Peer(master, { headers: { 'bitten-features': 'source' } });
  for (let turn = 0; turn < 2; turn++) await peer.run(({ platform }) => [platform === 'any' ? 'success' : 'failure']);
  gitlab.intercept = () => undefined;
  await master.until('all three', () => gitlab.pipeline(head, 'change-5')['bitten/main/any'] === 'success');
  await shows(5, head, 'failed');
  t.same(
    gitlab.log.filter(({ sha, isGreen }) => sha === head && isGreen),
    [],
  );
});
