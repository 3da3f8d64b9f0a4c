// Two operators as processes, so that the test chooses which of them gets each request.
import t from 'tap';
import { Visitor } from '../support/provider.js';
import { until } from '../support/wait.js';

process.env.BITTEN_TEST_STORE = 'kubernetes';
const { promptOf, startPair } = await import('../support/replicas-sign-in.js');

await t.test('a sign-in begins at one replica and ends at another', async (t) => {
  const { root, masters, start, bitten } = await startPair(t, (first) => first.replica(first.env));
  const ada = new Visitor();
  t.match(await ada.signIn(root, 'ada', '/history'), { status: 303, location: `${root}/history` });
  for (const { url } of masters) {
    t.equal((await ada.fetch(`${url}/ci/history`)).status, 200);
    t.equal((await new Visitor().fetch(`${url}/ci/history`)).status, 401);
  }

  const command = start('login');
  await ada.fetch((await promptOf(command)).url, { form: {} });
  t.match(await command.done, { status: 0, stdout: /as ada/ });
  t.match(await bitten('build main'), { status: 0 });
  const get = (kind) => JSON.parse(masters[0].kubectl(['get', kind, '-o', 'json'])).items;
  const [{ metadata }] = get('builds.bitten.dev');
  t.equal(metadata.annotations['bitten.dev/forced-by'], 'ada');
  const event = await until('an Event', () => get('events').find(({ reason }) => reason === 'Forced'));
  t.match(event, { message: 'Forced by ada', involvedObject: { name: metadata.name } });
});
