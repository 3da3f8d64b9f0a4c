// History with two operators and a bucket: builds end on the one that does not lead, and then that one takes over.
import t from 'tap';
import { project, projectRecipe, verdictsIn } from '../support/project.js';
import { needsS3, s3Server } from '../support/s3.js';

process.env.BITTEN_TEST_STORE = 'kubernetes';
const { serve } = await import('../support/master.js');

await t.test('a search goes on across replicas', needsS3(), async (t) => {
  const s3 = await s3Server(t);
  const leader = await serve(t, [projectRecipe()], { flags: s3.flags, prepare: (it) => (it.env = s3.environment) });
  await leader.ready('recipes/main', 'Valid');
  const other = await leader.replica(s3.environment);
  const it = await project(other, 'main', { retention: { builds: 2 } });
  const revisions = [{}, { a: false }, {}, {}, {}].map((changes) => it.commit(changes));
  it.push();
  const red = await it.runUntil(revisions[4]);
  t.strictSame(red.status.suspects, revisions.toReversed(), 'it knows the ancestry that the leader has stored');

  await it.report(await it.take());
  await leader.stop();
  await it.settle();
  const next = await it.build({});
  t.strictSame(verdictsIn(next.status), {
    a: { verdict: 'still failing', since: revisions[1], culprit: revisions[1] },
  });
  t.match(
    other.kubectl(['get', 'build', next.metadata.name, '-o', 'wide']),
    `Broken in ${revisions[1].slice(0, 10)} by Ada: Change something`,
  );
});
