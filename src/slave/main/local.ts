import { parseRecipe } from '../../recipe/parse.js';
import { RunningBuild } from '../runtime/build.js';
import { Exit } from '../exit.js';
import { readInput, type SlaveContext } from '../runtime/setup.js';
import { StepRecord } from '../step/record.js';
import { runStep } from '../step/run.js';

/** Runs a recipe file with no master, showing its output as it comes and a summary at the end. */
export async function runLocalRecipe(slave: SlaveContext, file: string, signal: AbortSignal): Promise<number> {
  const recipe = readInput(file, parseRecipe, Exit.failed);
  const build = await RunningBuild.open(slave, { variables: recipe.attributes, steps: recipe.steps, slot: 0, signal });
  const summary: string[] = [];
  let failed = false;
  let stopped = false;
  try {
    for (const step of recipe.steps) {
      if (stopped && !step.always) {
        summary.push(`  skipped  ${step.id}`);
        continue;
      }
      slave.logger.info(`Step "${step.id}"`);
      const record = new StepRecord(build, step.id, { show: slave.options.verbosity !== 'warning' });
      try {
        await runStep(step, build, record);
        summary.push(...describe(record, step.onerror === 'ignore'));
        failed ||= record.failed && step.onerror !== 'ignore';
        stopped ||= record.failed && step.onerror === 'fail';
      } finally {
        record.close();
      }
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await build.close();
  }
  const verdict = signal.aborted ? 'interrupted' : failed ? 'failed' : 'passed';
  process.stdout.write(['', ...summary, `Build ${verdict}`, ''].join('\n'));
  return verdict === 'passed' ? Exit.ok : Exit.failed;
}

function describe(record: StepRecord, ignored: boolean): string[] {
  const outcome = !record.failed ? 'passed ' : ignored ? 'ignored' : 'FAILED ';
  const details = [...record.reports.describe(), ...record.errors.map((error) => error.message)];
  return [
    `  ${outcome}  ${record.step} (${record.duration.toFixed(2)} s)`,
    ...details.map((line) => `           ${line}`),
  ];
}
