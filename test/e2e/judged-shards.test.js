import t from 'tap';
import { serve } from '../support/master.js';
import { verdictsIn } from '../support/project.js';
import { gitRepository } from '../support/repository.js';
import { build, configuration, platform, recipe, sourceOf } from '../support/resources.js';

/** Each file is one test, which passes if it says so, and covers the lines of `app.js` that it lists. */
const RUNNER = `
  echo '<testsuite>' > r.xml; printf 'SF:app.js\\nDA:1,0\\nDA:2,0\\nDA:3,0\\n' > c.info
  while read -r f; do
    lines=; . "./$f"; if $passes; then body=; else body='<failure message="no"/>'; fi
    echo "<testcase name='$f' file='$f'>$body</testcase>" >> r.xml; for n in $lines; do echo "DA:$n,1" >> c.info; done
  done < "$BITTEN_TESTS"
  echo '</testsuite>' >> r.xml; echo end_of_record >> c.info`;
const reports = [
  { format: 'junit', file: 'r.xml' },
  { format: 'lcov', file: 'c.info' },
];
const steps = [
  { id: 'get', checkout: {} },
  { id: 'test', tests: ['*.t'], run: RUNNER, reports },
  { id: 'package', run: 'true' },
];
const repository = gitRepository();
const first = repository.commit({ 'a.t': 'passes=true', 'b.t': 'passes=true', 'app.js': '' });
const spec = { shards: 2, bisect: true, tolerate: ['existing'], require: { patchCoverage: 60 } };
const source = sourceOf(repository, { branches: ['main'] });
const master = await serve(t, [recipe(steps), platform(), configuration({ source, ...spec })], { slaves: 2 });
const isWhole = ({ spec }) => !spec.shard;
await master.built(first, isWhole);
const broken = repository.commit({ 'a.t': 'passes=false', 'b.t': 'passes=false' });

await t.test("a split build's search runs the failing files, and names the culprit", async (t) => {
  await master.build((each) => isWhole(each) && each.status.culprit === broken);
  const searches = await master.builds((each) => isWhole(each) && each.spec.trigger === 'bisect');
  t.same(
    searches.map(({ spec }) => [spec.revision, spec.search.files]),
    [broken, first, broken].map((revision) => [revision, ['a.t', 'b.t']]),
  );
});

await t.test("a split pull request tolerates each shard's failures, and has its coverage required whole", async (t) => {
  repository.git('checkout', '-qb', 'topic');
  const propose = async (name, files) => {
    const made = build(name, {
      ...{ configuration: 'main', trigger: 'pullRequest', revision: repository.commit(files) },
      pullRequest: { number: 1, base: 'main' },
    });
    await master.apply(made);
    return (await master.ended(made)).status;
  };
  const missed = await propose('missed', { 'app.js': '1\n2\n3\n', 'a.t': 'passes=false lines=1' });
  t.match(missed, { phase: 'Failed', reason: 'RequirementMissed', message: /1 of 3 changed lines/ });
  const met = await propose('met', { 'b.t': 'passes=false lines=2' });
  t.match(met, { phase: 'Succeeded', message: /^3 steps passed.*2 existing failures of the base tolerated/ });
  t.has(verdictsIn(met), { 'a.t': { verdict: 'still failing', culprit: broken } });
});
