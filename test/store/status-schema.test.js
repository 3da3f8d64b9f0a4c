import t from 'tap';
import { admitStatus } from '#src/api/status-schema.js';

await t.test('a fault that an earlier release stored does not block other changes', async (t) => {
  const before = { number: 1, phase: 'Running', startedAt: 'long ago' };
  const faults = (change) => admitStatus('Build', { ...before, ...change }, before).violations.map(({ path }) => path);
  t.same(faults({ phase: 'Failed' }), []);
  t.same(faults({ startedAt: 'later' }), [['status', 'startedAt']]);
});
