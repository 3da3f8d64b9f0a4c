import t from 'tap';
import { onKubernetes, serve } from '../support/master.js';
import { configuration, plainRecipe, platform } from '../support/resources.js';

const master = await serve(t, [platform(), plainRecipe(), configuration()]);
await master.ready('buildconfigurations/main', 'Ready');
const numberOf = async ({ metadata }) => (await master.build((it) => it.metadata.name === metadata.name)).status.number;
const next = async () => numberOf(await master.force());

await t.test('numbers follow each other in a rush, and none comes again after a kill', async (t) => {
  t.equal(await next(), 1);
  await master.restart();
  const first = await next();
  t.equal(first, onKubernetes ? 21 : 2, 'only an API server has numbers reserved ahead');
  const rush = await Promise.all(Array.from({ length: 45 }, next));
  t.same(
    rush.toSorted((a, b) => a - b),
    rush.map((_, index) => first + 1 + index),
  );
  await master.restart();
  const after = await next();
  if (onKubernetes) t.ok(after > Math.max(...rush));
  else t.equal(after, Math.max(...rush) + 1, 'a restart skips none');
});
