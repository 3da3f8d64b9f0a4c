import t from 'tap';
import { putJson, readText } from '#src/store/blobs.js';
import { DiskBlobs } from '#src/store/disk-blobs.js';
import { historyContract } from '../support/history-contract.js';
import { historyOn, SERIES } from '../support/history.js';
import { scratch } from '../support/repository.js';

await t.test('history outlives its builds and its master', async (t) => {
  t.same(await historyContract(t, await DiskBlobs.open(scratch()), 20), { runs: 21, total: 3002 });
});

await t.test('it is bounded, and still knows since when a test has failed', async (t) => {
  const { runs, total } = await historyContract(t, await DiskBlobs.open(scratch()), 700);
  t.ok(runs > 500 && runs < 570, `${runs} runs`);
  t.equal(total, 2, 'tests that no kept run has are forgotten');
});

await t.test('a damaged history is begun anew, and one of a newer format is left alone', async (t) => {
  const { history, blobs, end, said, warnings } = await historyOn();
  await end({ number: 1, tests: { a: 'failure' } });
  await history.record(SERIES);
  const key = `ns/configurations/main/history/${(await blobs.list('ns/configurations/main/history'))[0]}`;
  const whole = await readText(blobs, key);
  const next = await end({ number: 2, tests: { a: 'failure' } });
  for (const damaged of ['\0\0\0\n', 'null\n', whole.replace('"outcomes"', '"outc')]) {
    await blobs.put(key, Buffer.from(damaged));
    t.equal((await said(next)).tests.a.verdict, 'still failing');
    await history.record(SERIES);
    t.match(warnings.splice(0), [/damaged/]);
    await said(next);
    t.same(warnings, [], 'and is whole again');
  }
  await blobs.put(key, Buffer.from(whole.replace('"format":1', '"format":2')));
  await t.rejects(history.record(SERIES), /a newer release wrote .* in format 2/);
});

await t.test(
  'a failure is as old as an earlier release said, although the builds that showed it are gone',
  async (t) => {
    const { history, blobs, cache, end, said } = await historyOn();
    await end({ number: 1, tests: { a: 'success' } });
    const { status, metadata, ...old } = await end({ number: 90, tests: { a: 'failure' } });
    const reports = { test: { ...status.reports.test, verdicts: { stillFailing: 1 } } };
    cache.put({
      ...old,
      metadata: { ...metadata, resourceVersion: '2' },
      status: { ...status, reports, judgement: undefined },
    });
    await putJson(blobs, 'ns/builds/90/1/verdicts.json', [['a', { verdict: 'still failing', since: 'r7' }]]);
    await history.record(SERIES);
    const next = await end({ number: 91, tests: { a: 'failure' } });
    t.same((await said(next)).tests, { a: { verdict: 'still failing', since: 'r7' } });
  },
);
