import t from 'tap';
import { digest } from '#src/api/names.js';
import { checkFor } from '#src/master/backup/blobs.js';
import { restoredStatusOf } from '#src/master/backup/contents.js';
import { lossesOf, planRestore } from '#src/master/backup/plan.js';
import { configuration, platform } from '../support/resources.js';

const build = (name, phase, spec = {}, metadata = {}) => ({
  metadata: { name, ...metadata },
  spec: { configuration: 'main', platform: 'any', branch: 'main', revision: name, trigger: 'commit', ...spec },
  status: { number: name.charCodeAt(0), phase },
});
const backupOf = (builds, definitions = [platform(), configuration()]) => ({
  definitions,
  outlines: new Map(builds.map((each) => [each.metadata.name, each])),
});

t.test('which builds a restore would lose', async (t) => {
  const [a, b] = [build('a', 'Succeeded'), build('b', 'Running')];
  const declared = (phase) => build('m', phase, { trigger: 'forced' }, { annotations: { 'bitten.dev/manifest': 'f' } });
  const backup = backupOf([a, b, declared('Pending')]);
  const cases = [
    ['an empty namespace', [], ''],
    ['the same builds', [a, b], ''],
    ['a result since the backup', [a, build('b', 'Failed')], 'b'],
    ['a new branch since the backup', [a, build('x', 'Failed', { branch: 'new' })], 'x'],
    ['a commit that will be queued again', [a, build('x', 'Running')], ''],
    ["a new master's first builds", [build('x', 'Failed'), build('y', 'Failed', { branch: 'new' })], ''],
    ['its builds of saved revisions', ['a', 'b', 'c'].map((it, at) => build(`x${at}`, 'Failed', { revision: it })), ''],
    ['the build of its manifest', [declared('Failed'), build('x', 'Failed')], ''],
    ['a history of its own', [build('x', 'Failed'), build('y', 'Failed')], 'xy'],
    ['what a person asked for', [build('x', 'Pending', { trigger: 'forced' })], 'x'],
    ['another configuration', [build('x', 'Failed', { configuration: 'other' })], 'x'],
  ];
  for (const [what, present, lost] of cases)
    t.equal(
      lossesOf(present, backup).reduce((names, { metadata }) => names + metadata.name, ''),
      lost,
      what,
    );
});

t.test('who may create definitions', async (t) => {
  const marked = (mark) => ({
    ...configuration(),
    metadata: { name: 'main', annotations: { 'bitten.dev/restoring': mark } },
  });
  const plan = (settings, definitions) =>
    planRestore(settings, { definitions, builds: [], foreign: [] }, backupOf([]), false);
  const cases = [
    [{}, [], 2],
    [{}, [configuration()], 0],
    [{}, [marked('created')], 1],
    [{}, [marked('found')], 0],
    [{ allowRestore: true }, [configuration()], 1],
    [{ onKubernetes: true }, [configuration()], 0],
    [{ onKubernetes: true, allowRestore: true }, [], 2],
  ];
  for (const [settings, present, created] of cases) t.equal(plan(settings, present).create.length, created);
  t.throws(() => plan({ onKubernetes: true }, []), /allowRestore=true/);
});

t.test("another installation's blobs are not removed unasked", async (t) => {
  const backup = backupOf([build('a', 'Failed')]);
  const plan = (foreign, replace) => planRestore({}, { definitions: [], builds: [], foreign }, backup, replace);
  t.throws(() => plan([97, 98], false), /lacks 1 build \(98\)/);
  t.equal(plan([97], false).builds.size, 1);
  t.equal(plan([97, 98], true).builds.size, 1);
});

t.test('shards come back only with a whole that has ended', async (t) => {
  const shard = (name, whole) =>
    build(name, 'Succeeded', { shard: { index: 0 } }, { ownerReferences: [{ name: whole }] });
  const backup = backupOf([
    build('a', 'Failed'),
    shard('b', 'a'),
    build('c', 'Running'),
    shard('d', 'c'),
    shard('e', 'x'),
  ]);
  t.same([...planRestore({}, { definitions: [], builds: [], foreign: [] }, backup, false).builds], ['a', 'b', 'c']);
});

t.test('a restored build owes nothing, and one that had not ended keeps nothing that it would run', async (t) => {
  const notices = (...notifications) =>
    restoredStatusOf({ status: { phase: 'Failed', notifications } }).notifications?.map(({ state }) => state);
  t.same(notices({ state: 'sent' }, { state: 'pending' }), ['sent', 'skipped']);
  t.equal(notices(), undefined);
  t.equal(notices({ state: 'pending', start: 'sent' }), undefined);
  const running = { number: 3, phase: 'Running', recipe: {}, merge: {}, queuedAt: 'then', slave: { owner: 'o' } };
  const { number, phase, held, formerOwners, recipe, merge, queuedAt } = restoredStatusOf({ status: running });
  t.same([number, phase, held, formerOwners, recipe ?? merge ?? queuedAt], [3, 'Pending', true, ['o'], undefined]);
});

t.test('blobs that the master acts on are checked', async (t) => {
  const forge = { type: 'gitea', secretRef: { name: 'own' } };
  const configurations = [configuration({ forge }), configuration({}, 'plain')];
  const stored = (key, text) => checkFor(key, configurations)(Buffer.from(text))?.toString();
  t.equal(stored(`texts/${digest('<build/>', 32)}`, '<build/>'), '<build/>');
  t.equal(stored(`texts/${digest('<build/>', 32)}`, '<other/>'), undefined);
  const record = JSON.stringify({ forge: { url: 'https://example.org', secretRef: { name: 'other' } }, posted: {} });
  t.same(JSON.parse(stored('forges/main/commits/abc', record)), { forge, posted: {}, owed: false });
  t.equal(stored('forges/plain/commits/abc', record), undefined);
  t.equal(stored('forges/main/commits/abc', '{'), undefined);
  t.equal(checkFor('builds/1/1/0.log', configurations), undefined);
});
