/** The slaves' one command. It starts no program, and writes down what it is going to do before it does it. */
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { randomFrom } from './random.js';
import { PLUGIN, STEPS } from './workload.js';

/** In all that one attempt produces, so that nothing of another can pass for it. A slave has one slot. */
let run;

async function work({ step }, context) {
  const { name: slave, build, revision, config, lane } = Object.fromEntries(context.variables);
  if (step === STEPS[0]) run = randomBytes(4).toString('hex');
  const random = randomFrom(context.properties.get('faults.seed'), revision, config, lane, step);
  const lines = Array.from({ length: random.between(1, 30) }, (_, index) => `${run} ${step} ${index} é✓`);
  // No commit is to blame for it, so it goes by the attempt.
  const trouble = randomFrom(run, step)() < 0.01 ? `${run} meets trouble in ${step}` : undefined;
  // Now and then the last step replaces the file of the first.
  const attaches = step === STEPS[0] || random() < 0.15;
  const content = randomBytes(random() < 0.05 ? 400_000 : random.between(0, 3000));
  const attachments = attaches ? { 'out.bin': createHash('sha256').update(content).digest('hex') } : {};
  const tests = step === STEPS[1] ? [`${run} a`, `${run} b`] : [];
  const record = { run, slave, build: Number(build), at: Date.now(), step, lines, trouble, attachments, tests };
  appendFileSync(context.properties.get('faults.record'), `${JSON.stringify(record)}\n`);

  // A few outlast the master's patience, and live on keepalives alone.
  const pause = random() < 0.005 ? context.properties.get('faults.timeout') * 1.2 : random.pick([0, 0, 150]);
  for (const [index, line] of lines.entries()) {
    context.log('info', line);
    if (pause > 0 && index === lines.length >> 1) await sleep(pause, undefined, { signal: context.signal });
  }
  if (attaches) {
    writeFileSync(context.resolve('out.bin'), content);
    context.attach('out.bin');
    if (random() < 0.05) context.attach('out.bin', { resource: 'config' });
  }
  if (tests.length > 0)
    await context.report(
      'test',
      tests.map((name) => ({ name, status: 'success' })),
    );
  if (trouble) throw Object.assign(new Error(trouble), { name: 'InfrastructureError' });
}

export default { namespace: PLUGIN, commands: { work: { required: ['step'], run: work } } };
