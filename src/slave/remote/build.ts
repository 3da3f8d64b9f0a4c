import { InputError } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import { parseRecipe, stepAfter, type Recipe, type Step } from '../../recipe/parse.js';
import { Exit, ExitError } from '../exit.js';
import { describeAnswer } from '../http/exchange.js';
import { RunningBuild } from '../runtime/build.js';
import { StepRecord } from '../step/record.js';
import { runStep } from '../step/run.js';
import { download } from './files.js';
import { keepAlive } from './keepalive.js';
import type { BuildLink } from './link.js';
import { LogStream } from './log-stream.js';
import { sendAttachments, sendResult, type Direction } from './result.js';
import { fetchPack } from './source.js';

async function get(link: BuildLink, path: string, what: string): Promise<Buffer> {
  const response = await link.send('GET', path);
  link.signal.throwIfAborted();
  if (response.status === 200) return response.body;
  const status = response.status < 400 ? Exit.protocol : Exit.unavailable;
  throw new ExitError(status, `asked for ${what}, the master answered ${describeAnswer(response)}`);
}

export async function fetchRecipe(link: BuildLink): Promise<Recipe> {
  const xml = await get(link, '', 'the recipe');
  try {
    return parseRecipe(decodeText(xml));
  } catch (error) {
    throw error instanceof InputError ? error.inFile('its recipe') : error;
  }
}

async function fetchEnvironment(link: BuildLink): Promise<BuildEnvironment> {
  const json = (await get(link, '/env/', 'the environment')).toString();
  try {
    return JSON.parse(json) as BuildEnvironment;
  } catch {
    // The parser's message would quote the text, secrets and all.
    throw new ExitError(Exit.protocol, 'its environment is not JSON');
  }
}

/** Runs a build to its end and tells whether it passed. Whatever happens, none of its processes is left. */
export async function runRemoteBuild(link: BuildLink, recipe: Recipe, slot: number): Promise<boolean> {
  void keepAlive(link);
  const { steps } = recipe;
  const build = await RunningBuild.open(link.slave, {
    variables: recipe.attributes,
    steps,
    slot,
    signal: link.signal,
    retried: link.assignment.features.size > 0,
    env: link.has('env') ? await fetchEnvironment(link) : undefined,
    fetchPack: link.has('source') ? fetchPack.bind(undefined, link) : undefined,
    download: link.assignment.features.size > 0 ? download.bind(undefined, link) : undefined,
  });
  let passed = true;
  let stopped = false;
  try {
    // A step's log goes by its place among those that have run, as its entry in the build's status does.
    for (let index = 0, place = 0, step; (step = steps[index]); place++) {
      const { failed, continueBuild, next } = await runRemoteStep(link, build, step, place, index === steps.length - 1);
      if (failed && step.onerror !== 'ignore') passed = false;
      stopped ||= failed && step.onerror === 'fail' && !continueBuild;
      index = next !== undefined && next > index ? next : stepAfter(steps, index, stopped);
    }
    return passed;
  } finally {
    await build.close();
  }
}

async function runRemoteStep(link: BuildLink, build: RunningBuild, step: Step, place: number, last: boolean) {
  const { logger, options } = link.slave;
  const stream = link.has('log') && !options.dryRun ? new LogStream(link, place) : undefined;
  const record: StepRecord = new StepRecord(
    build,
    step.id,
    options.dryRun ? { show: options.verbosity !== 'warning' } : { onGrowth: () => stream?.wake(record.log.spool) },
  );
  logger.debug(`Step "${step.id}"`);
  try {
    await runStep(step, build, record);
    // The last result ends the build, and by then nothing of it should be running.
    if (last) await build.processes.killAll();
    const formToken = build.inputs.variables.get('form_token');
    if (formToken && !options.dryRun) await sendAttachments(link, record, formToken);
    record.flush();
    await stream?.finish(record.log.spool);
    for (const { message } of record.errors) logger.warning(`Step "${step.id}": ${message}`);
    const direction: Direction = options.dryRun ? {} : await sendResult(link, record);
    return { failed: record.failed, ...direction };
  } catch (error) {
    link.abort(error);
    throw error;
  } finally {
    await stream?.stop();
    record.close();
  }
}
