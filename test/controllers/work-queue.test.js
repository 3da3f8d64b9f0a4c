import t from 'tap';
import { WorkQueue } from '#src/controllers/work-queue.js';
import { until } from '../support/wait.js';

function queueOf(t, reconcile) {
  const stop = new AbortController();
  t.teardown(() => stop.abort());
  const errors = [];
  const master = { log: { warn: ({ err }) => errors.push(err.message) }, metrics: { reconcileErrors: { inc() {} } } };
  return Object.assign(new WorkQueue(master, { name: 'test', signal: stop.signal, concurrency: 1 }, reconcile), {
    errors,
  });
}

await t.test('wake-ups during a reconcile give one more, and a failure is tried again', async (t) => {
  const calls = [];
  const queue = queueOf(t, async (key) => {
    if (calls.push(key) === 1) for (const woken of ['a', 'a', 'a']) queue.add(woken);
    if (calls.length === 2) throw new Error('once');
    if (calls.length === 3) queue.add('last');
  });
  queue.add('a');
  await until('the last key', () => calls.includes('last'));
  t.same(calls, ['a', 'a', 'a', 'last']);
  t.same(queue.errors, ['once']);
});

await t.test("a namespace's many keys do not go before another's one", async (t) => {
  const done = [];
  const queue = queueOf(t, async (key) => void done.push(key));
  for (const key of ['a/1', 'a/2', 'a/3', 'b/1']) queue.add(key);
  await until('all keys', () => done.length === 4);
  t.same(done, ['a/1', 'b/1', 'a/2', 'a/3']);
});

await t.test('keys that hang without blocking do not hold up the others', async (t) => {
  const done = [];
  const queue = queueOf(t, async (key, withoutBlocking) => {
    if (key.startsWith('hangs')) await withoutBlocking(new Promise(() => {}));
    done.push(key);
  });
  for (const key of ['hangs 1', 'hangs 2', 'quick']) queue.add(key);
  await until('the quick key', () => done.length > 0);
  t.same(done, ['quick']);
});
