import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import t from 'tap';
import { BITTEN, childEnvironment } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { needs } from '../support/tools.js';
import { until } from '../support/wait.js';

const AS_PROCESS_1 = ['--map-root-user', '--pid', '--fork', '--kill-child'];
const cannot = !process.env.CI && spawnSync('unshare', [...AS_PROCESS_1, 'true']).status !== 0;
const options = cannot ? { skip: 'needs unshare, and the right to make namespaces' } : needs('unshare', 'flock');

t.test(
  'of two masters that are both process 1, the second is refused until the first is killed',
  options,
  async (t) => {
    const flags = ['-f', scratch({ 'none.yaml': '' }), '--data', scratch(), '--listen', '127.0.0.1:0'];
    async function container() {
      const command = [...AS_PROCESS_1, process.execPath, BITTEN, 'serve', ...flags];
      const child = spawn('unshare', command, { env: childEnvironment() });
      const closed = once(child, 'close');
      const kill = () => (child.kill('SIGKILL'), closed);
      t.teardown(kill);
      let output = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
      return { kill, said: await until('its first words', () => output) };
    }
    const first = await container();
    t.match(first.said, 'Listening');
    t.match((await container()).said, /another master \(process 1 on .+\) is using it/);
    await first.kill();
    t.match((await container()).said, 'Listening');
  },
);
