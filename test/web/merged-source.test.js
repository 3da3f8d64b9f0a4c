import { rmSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { serve } from '../support/master.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';

await t.test("a pull request's source is shown by a master that did not merge it", async (t) => {
  const repository = gitRepository();
  repository.commit({ 'lcov.info': 'SF:code.js\nDA:1,1\nend_of_record\n' });
  const head = pushHead(repository, 1, { 'code.js': 'proposed();\n' });
  repository.commit();
  const steps = [
    { id: 'test', checkout: {}, run: 'touch lcov.info', reports: [{ format: 'lcov', file: 'lcov.info' }] },
  ];
  const master = await serve(t, [platform(), recipe(steps), configuration({ source: sourceOf(repository) })], {
    slaves: 1,
  });
  const { metadata, status } = await master.ended(await buildHead(master, 1, head));
  t.equal(status.phase, 'Succeeded');

  await master.stop();
  rmSync(path.join(master.data, 'repositories'), { recursive: true });
  await master.start();
  const page = async () => (await fetch(`${master.url}/build/${metadata.name}/source?file=code.js`)).text();
  // The page does not wait long for a clone.
  t.ok(await master.until('the source', async () => (await page()).includes('proposed();'), 20));
});
