import { InputError } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import { cacheCommandsOf } from '../../recipe/caches.js';
import { parseRecipe, stepAfter, type Recipe, type Step } from '../../recipe/parse.js';
import type { BuildCaches } from '../caches/build-caches.js';
import { Exit, ExitError } from '../exit.js';
import { describeAnswer } from '../http/exchange.js';
import { RunningBuild } from '../runtime/build.js';
import { StepRecord } from '../step/record.js';
import { runStep } from '../step/run.js';
import { cacheServerOf } from './caches.js';
import { download } from './files.js';
import { keepAlive } from './keepalive.js';
import { BuildOver, type BuildLink } from './link.js';
import { LogStream } from './log-stream.js';
import { sendAttachments, sendResult, type Direction } from './result.js';
import { fetchPack } from './source.js';
import { testPlannerOf } from './tests.js';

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
    master: link.assignment.session.url.href,
    env: link.has('env') ? await fetchEnvironment(link) : undefined,
    tests: link.has('steps') ? testPlannerOf(link) : undefined,
    fetchPack: link.has('source') ? fetchPack.bind(undefined, link) : undefined,
    download: link.assignment.features.size > 0 ? download.bind(undefined, link) : undefined,
  });
  let passed = true;
  let stopped = false;
  let caches: BuildCaches | undefined;
  let isOver = false;
  try {
    build.source.caches = caches = await openCaches(link, build);
    // A step's log goes by its place among those that have run, as its entry in the build's status does.
    for (let index = 0, place = 0, step; (step = steps[index]); place++) {
      if (!link.signal.aborted) await caches?.setAside();
      const { failed, idle, continueBuild, next } = await runRemoteStep(
        link,
        build,
        step,
        place,
        index === steps.length - 1,
      );
      caches?.endStep(!failed && !idle);
      if (failed && step.onerror !== 'ignore') passed = false;
      stopped ||= failed && step.onerror === 'fail' && !continueBuild;
      index = next !== undefined && next > index ? next : stepAfter(steps, index, stopped);
    }
    isOver = true;
    return passed;
  } finally {
    if (caches) {
      await build.processes.killAll();
      // Any other build has yet to be handed back, or is another slave's.
      const reason: unknown = link.signal.reason;
      isOver ||= reason instanceof BuildOver && reason.status === Exit.ok;
      await caches.close(link.stop, isOver && !link.slave.options.dryRun);
    }
    await build.close();
  }
}

/** Their code is loaded only for a recipe that has any. */
async function openCaches(link: BuildLink, build: RunningBuild): Promise<BuildCaches | undefined> {
  if (!link.has('steps') || cacheCommandsOf(build.inputs.steps).length === 0) return undefined;
  const { BuildCaches } = await import('../caches/build-caches.js');
  return BuildCaches.open(build, cacheServerOf(link));
}

async function runRemoteStep(link: BuildLink, build: RunningBuild, step: Step, place: number, last: boolean) {
  const { logger, options } = link.slave;
  const stream = link.has('log') && !options.dryRun ? new LogStream(link, place) : undefined;
  const record: StepRecord = new StepRecord(
    build,
    step.id,
    options.dryRun
      ? { show: options.verbosity !== 'warning' }
      : { timed: link.has('times'), onGrowth: () => stream?.wake(record.log.spool) },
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
    return { failed: record.failed, idle: record.idle, ...direction };
  } catch (error) {
    link.abort(error);
    throw error;
  } finally {
    await stream?.stop();
    record.close();
  }
}
