import { testStatistics } from '#src/master/history/statistics.js';
import { historyOn, SERIES } from './history.js';

/** What history must do on any blob store. */
export async function historyContract(t, blobs, builds) {
  const { history, cache, configuration, end, said } = await historyOn(blobs);
  const many = Object.fromEntries(Array.from({ length: 3000 }, (_, index) => [`many\t"${index}\n`, 'success']));
  for (let number = 1; number <= builds; number++) {
    const tests = { old: number < 3 ? 'success' : 'failure', steady: 'success', ...(number === 5 && many) };
    const build = await end({ number, tests });
    if (number % 10 > 0 && number < builds) continue;
    await history.record(SERIES);
    for (const each of cache.all('Build')) cache.remove(each);
    await blobs.remove(`ns/builds/${build.status.number}`);
  }

  const restarted = await historyOn(blobs);
  const last = await restarted.end({ number: builds + 1, tests: { old: 'failure', steady: 'success' } });
  t.same((await restarted.said(last)).tests, { old: { verdict: 'still failing', since: 'r3', culprit: 'r3' } });
  t.same(await said(last), await restarted.said(last));
  const { lists, total } = await testStatistics(restarted.history, configuration, { limit: 1 }, ['failing']);
  t.match(lists[0], [{ id: 'old', since: 'r3', failingSince: new Date(3000).toISOString(), duration: builds - 3 }]);
  return { runs: lists[0][0].runs, total };
}
