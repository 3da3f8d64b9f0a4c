import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { scratch } from '../support/repository.js';
import { ALL_FEATURES, scriptedMaster } from '../support/scripted-master.js';
import { recipeOf, runSlave, shell } from '../support/slave-process.js';

const CONTINUE = [201, { 'bitten-build': 'continue' }];
const ENDED = [201, { 'bitten-build': 'ended' }];
const stepOf = ({ line, body }) => (line === 'POST /builds/1/steps/' ? /step="(\w+)"/.exec(body)[1] : undefined);

for (const [name, commands, answer, status] of [
  ['"ended" after a step that took no time', '', ENDED, 0],
  ['"ended" after a step that ran a program', shell('sleep 0.1'), ENDED, 0],
  ['409 after a step that took no time', '', [409], 69],
]) {
  t.test(`no further step starts on ${name}`, async (t) => {
    const deployed = `${scratch()}/deployed`;
    const intercept = (request) => {
      if (stepOf(request) === 's0') return CONTINUE;
      // The answer is late, so that a slave which does not wait for it has the time to run the next step.
      if (stepOf(request) === 's1') return sleep(1000, answer);
    };
    const master = await scriptedMaster(t, { features: `${ALL_FEATURES}, inline`, intercept });
    master.queue(recipeOf(shell('true'), commands, shell(`: > ${deployed}`)));
    const slave = await runSlave(t, ['--single', master.url]);
    t.notOk(existsSync(deployed), "the next step's command has not run");
    t.same(master.requests.map(stepOf).filter(Boolean), ['s0', 's1']);
    t.equal(slave.status, status);
  });
}
