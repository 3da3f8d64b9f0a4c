import t from 'tap';
import { Cache } from '#src/store/cache.js';
import { shardFindings } from '#src/web/api/explain/shards.js';

for (const [status, text, hint] of [
  [undefined, /has not been looked at yet/],
  [{ phase: 'Running', message: 'Step test' }, /is build 7: Step test/],
  [{ phase: 'Succeeded', message: 'All passed' }, /is build 7: All passed/],
  [{ phase: 'Pending', reason: 'NoSlave', message: 'No slave' }, /is build 7: No slave/, true],
  [{ phase: 'Failed', message: '1 test failed' }, /is build 7: 1 test failed/, true],
]) {
  t.test(`a shard that is ${status?.phase ?? 'not admitted'}`, async (t) => {
    const cache = new Cache();
    const metadata = { name: 'part', namespace: 'ns', uid: 'part', resourceVersion: '1' };
    cache.put({ kind: 'Build', metadata, spec: { configuration: 'main' }, status: status && { number: 7, ...status } });
    const findings = shardFindings(cache, { metadata, status: { shards: [{ build: 'part' }] } });
    t.match(findings, { length: 1, 0: { reason: status?.reason ?? status?.phase ?? 'Queued' } });
    t.match(JSON.stringify(findings), text);
    t.equal(JSON.stringify(findings).includes('bitten explain 7'), hint === true, 'only an obstacle points onward');
  });
}
