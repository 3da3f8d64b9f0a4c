/** Runs one build: the slave's code runs each step, and the master's says what its result means. */
import path from 'node:path';
import { recipeIndexesOf, type AdmittedBuild } from '../../api/build.js';
import { Intake } from '../../master/builds/intake.js';
import { recordStep, type StoredResult } from '../../master/builds/steps.js';
import { end } from '../../master/builds/transitions.js';
import { DEFAULT_LIMITS } from '../../master/limits.js';
import { readResult } from '../../protocol/result-reader.js';
import { writeResult } from '../../protocol/result-writer.js';
import type { Step } from '../../recipe/parse.js';
import { RunningBuild } from '../../slave/runtime/build.js';
import type { SlaveContext } from '../../slave/runtime/setup.js';
import { StepRecord } from '../../slave/step/record.js';
import { runStep } from '../../slave/step/run.js';
import type { Blobs } from '../../store/blobs.js';
import { hideOwnFolder } from '../embedded/own-folder.js';
import type { Plan } from './plan.js';
import { sayStepBegins, sayStepEnds } from './summary.js';
import { harmless, leftoverFinder, useLocalCopy } from './working-tree.js';

export interface Parts {
  slave: SlaveContext;
  blobs: Blobs;
  plan: Plan;
  maxFailures?: number;
}

/** Commands without a namespace only read or keep files. */
const makesFiles = ({ commands }: Step): boolean =>
  commands.some(({ namespace, name }) => namespace !== '' && name !== 'env');

/** Gives the build as it has ended. If the signal is aborted, its reason is the build's message. */
export async function runBuild(
  parts: Parts,
  planned: Plan['builds'][number],
  signal: AbortSignal,
): Promise<AdmittedBuild> {
  const { slave, plan, maxFailures } = parts;
  const steps = plan.steps.map(harmless);
  // Steps that only read reports can have been meant for none but those that are there.
  const isOldReport = steps.some(makesFiles) ? await leftoverFinder() : undefined;
  const inputs = {
    variables: planned.variables,
    steps,
    slot: 0,
    signal,
    env: plan.env,
    download: useLocalCopy,
    isOldReport,
  };
  const running = await RunningBuild.open(slave, inputs);
  const startedAt = new Date().toISOString();
  const first = { id: steps[0]?.id ?? '', status: 'running', startedAt } as const;
  let build: AdmittedBuild = { ...planned.build, status: { ...planned.build.status, startedAt, steps: [first] } };
  const stop = (message: string): AdmittedBuild => ({
    ...build,
    status: end({ phase: 'Failed', reason: 'StepFailed', message })(build) ?? build.status,
  });
  try {
    while (build.status.phase === 'Running') {
      const place = (build.status.steps?.length ?? 0) - 1;
      const step = steps[recipeIndexesOf(build.status.steps)[place] ?? 0] as Step;
      sayStepBegins(step);
      const result = await resultOf(parts, running, step, { build, place });
      // A master would try again, on another slave.
      if (result.trouble) return stop(`Step ${step.id} met trouble: ${result.trouble}`);
      build = { ...build, status: recordStep(result, { steps, maxFailures })(build) ?? build.status };
      sayStepEnds(step, build.status.steps?.[place]);
    }
    return build;
  } catch (error) {
    if (!signal.aborted) throw error;
    return stop(String(signal.reason));
  } finally {
    await running.close();
    const dirs = steps.flatMap(({ commands }) => commands.map(({ attributes }) => attributes.get('dir') ?? ''));
    for (const dir of new Set(dirs)) await hideOwnFolder(path.resolve(running.baseDir, running.expand(dir)));
  }
}

async function resultOf(
  { blobs, plan }: Parts,
  running: RunningBuild,
  step: Step,
  { build, place }: { build: AdmittedBuild; place: number },
): Promise<StoredResult> {
  const record = new StepRecord(running, step.id, { show: true });
  try {
    await runStep(step, running, record);
    const { failed, duration, errors } = record;
    const xml = writeResult({ step: step.id, failed, duration, errors, logs: [], reports: record.reports.list() });
    const intake = new Intake(
      { blobs, settings: { limits: DEFAULT_LIMITS } },
      { build, step: place, failed, expects: plan.expects, secrets: [] },
    );
    for await (const events of readResult(bytesOf(xml))) await intake.take(events);
    return await intake.commit(false);
  } finally {
    record.close();
  }
}

function* bytesOf(texts: Iterable<string>): Generator<Buffer> {
  for (const text of texts) yield Buffer.from(text);
}
