import { once } from 'node:events';
import t from 'tap';
import { Election } from '#operator/lease.js';
import { until } from '../support/wait.js';
import { client, Namespace, unique } from './support/cluster.js';
import { relay } from './support/relay.js';

const log = { info() {}, warn() {}, error() {} };
const LONG = 600_000;

/** Candidates of one election, which write their terms of office in `history`. */
async function election(t) {
  const space = await Namespace.create(unique('lease'), t);
  const history = [];
  const stand = (name, options) => {
    const stop = new AbortController();
    const lead = async (term) => {
      history.push(`${name} leads`);
      if (!term.aborted) await once(term, 'abort');
      history.push(`${name} stops`);
    };
    const candidate = { client, namespace: space.name, identity: name, duration: 15_000, log, ...options };
    const running = new Election(candidate).run(lead, stop.signal);
    const resign = () => (stop.abort(), running);
    t.teardown(resign);
    return resign;
  };
  return { space, history, stand, reached: (entry) => until(entry, () => history.includes(entry)) };
}

t.jobs = 4;

t.test('a leader that shuts down hands the lease on', async (t) => {
  const { space, history, stand, reached } = await election(t);
  const resign = stand('a', { duration: LONG });
  await reached('a leads');
  stand('b');
  await resign();
  await reached('b leads');
  t.same(history, ['a leads', 'a stops', 'b leads']);
  t.match((await space.get('Lease', 'bitten')).spec, { holderIdentity: 'b', leaseTransitions: 1 });
});

t.test('a leader that is cut off stops before another begins', async (t) => {
  const { history, stand, reached } = await election(t);
  const wire = await relay(t);
  stand('a', { client: wire.client, duration: 9000 });
  await reached('a leads');
  stand('b');
  wire.silence();
  await reached('b leads');
  t.same(history, ['a leads', 'a stops', 'b leads']);
  wire.restore();
});

t.test('a leader whose lease is taken stops, and leads again when it is free', async (t) => {
  const { space, history, stand, reached } = await election(t);
  stand('a');
  await reached('a leads');
  await space.patch('Lease', 'bitten', { spec: { holderIdentity: 'other', leaseDurationSeconds: 600 } });
  await reached('a stops');
  await space.patch('Lease', 'bitten', { spec: { holderIdentity: '' } });
  await until('a second term', () => history.length === 3);
  t.same(history, ['a leads', 'a stops', 'a leads']);
});

t.test('a process that was killed does not wait for its own lease', async (t) => {
  const { space, history, stand, reached } = await election(t);
  const spec = { holderIdentity: 'a', leaseDurationSeconds: 600 };
  await client.create('Lease', space.name, { metadata: { name: 'bitten' }, spec });
  stand('b');
  stand('a');
  await reached('a leads');
  t.same(history, ['a leads']);
});
