/** What a slave sends of a step: its log while it runs, and its result. The blobs are written before the status. */
import type { FastifyReply } from 'fastify';
import { recipeIndexesOf } from '../../api/build.js';
import { InputError } from '../../formats/errors.js';
import { secretsInUrl } from '../../formats/url-secrets.js';
import { Header } from '../../protocol/extensions.js';
import { MAX_LOG_CHUNK } from '../../protocol/log.js';
import { readResult, ResultLimitError, type ResultEvent } from '../../protocol/result-reader.js';
import { logKey } from '../../store/layout.js';
import { configurationKeyOf } from '../builds/build-index.js';
import { expectationsOf } from '../builds/expectations.js';
import { cutNotice, Intake } from '../builds/intake.js';
import { recordStep } from '../builds/steps.js';
import { advance } from '../history/conclude.js';
import { toleranceOf } from '../history/tolerance.js';
import { bodyOf, HttpError, readBody } from '../http.js';
import { limited, LimitError } from '../limits.js';
import { rulesForShard } from '../shards/gate.js';
import { recipeOf } from './build.js';
import { endAttempt, storing } from './mishaps.js';
import { answer, refresh, signal, type BuildRequest } from './ownership.js';
import { baseOf } from './slave-request.js';

/** Its index in the status, which logs and reports go by. */
const runningStepOf = ({ build }: BuildRequest): number => (build.status.steps?.length ?? 0) - 1;
/** Its index in the recipe, which is higher once steps have been skipped. */
const plannedStepOf = ({ build }: Pick<BuildRequest, 'build'>): number =>
  recipeIndexesOf(build.status.steps).at(-1) ?? -1;

/** Another replica may have recorded the step before, and this one not heard of it yet. */
async function caughtUpTo(call: BuildRequest, step: number, reached = runningStepOf): Promise<BuildRequest> {
  if (step <= reached(call)) return call;
  const build = await refresh(call.parts, call.build);
  const live = build?.status.phase === 'Running' && build.status.attempt === call.build.status.attempt;
  const current = live ? { ...call, build } : { ...call, live };
  if (live && step > reached(current)) throw new HttpError(409, 'That step has not begun');
  return current;
}

/** Gives the offset from which the slave should go on. */
async function appendToLog(
  { parts, build }: BuildRequest,
  step: number,
  offset: number,
  chunk: Buffer,
): Promise<number> {
  const { blobs, settings } = parts;
  const end = offset + chunk.length;
  if (end <= settings.limits.logSize)
    return Math.min(end, await blobs.append(logKey(build, step, 'stream'), offset, chunk));
  await blobs.putIfAbsent(logKey(build, step, 'cut'), Buffer.from(cutNotice(settings.limits)));
  return end;
}

export async function takeLog(first: BuildRequest): Promise<FastifyReply> {
  const { request, reply } = first;
  const query = request.query as Record<string, unknown>;
  const [step, offset] = [query.step, query.offset].map((value) =>
    typeof value === 'string' && /^\d{1,15}$/.test(value) ? Number(value) : -1,
  );
  if (step === undefined || offset === undefined || step < 0 || offset < 0)
    throw new HttpError(400, 'step and offset must be whole numbers');
  const chunk = await readBody(
    request,
    MAX_LOG_CHUNK,
    () => new HttpError(413, `A log chunk holds at most ${MAX_LOG_CHUNK} bytes`),
  );
  const call = first.live ? await caughtUpTo(first, step) : first;
  let size = offset + chunk.length;
  if (call.live && step === runningStepOf(call) && chunk.length > 0) {
    await storing(call, async () => void (size = await appendToLog(call, step, offset, chunk)));
  }
  void reply.header(Header.logSize, size);
  return answer(call, 200, 'Log stored');
}

export async function takeResult(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, build, live } = call;
  const { limits } = parts.settings;
  const tooLarge = (): Error => new LimitError('The result', 'resultSize', limits);
  try {
    const length = Number(request.headers['content-length']);
    if (live && length > limits.resultSize) throw tooLarge();
    if (live) {
      await storing(call, async () => {
        const body = limited(bodyOf(request), limits.resultSize, tooLarge);
        await record(call, readResult(body, { maxDepth: limits.xmlDepth, maxElementSize: limits.elementSize }));
      });
    }
  } catch (error) {
    // A slave would send the same again, so waiting for a better result would only leave the build hanging.
    if (error instanceof LimitError)
      await endAttempt(call, { kind: 'excess' }, { reason: 'LimitExceeded', message: error.message });
    else if (
      error instanceof InputError &&
      (build.status.slave?.features?.length || error instanceof ResultLimitError)
    ) {
      await endAttempt(
        call,
        { kind: 'trouble', lasting: true },
        {
          reason: 'InvalidResult',
          message: `The slave's result cannot be read: ${error.message}`,
        },
      );
    }
    void signal(call);
    throw error;
  }
  const now = parts.builds.index.byNumber(build.metadata.namespace, build.status.number);
  const goesOn = live && now?.status.phase === 'Running' && now.status.attempt === build.status.attempt;
  if (goesOn && now.status.slave?.features?.includes('steps'))
    void call.reply.header(Header.nextStep, plannedStepOf({ build: now }));
  return answer(call, 201, 'Build step processed');
}

async function record(first: BuildRequest, batches: AsyncIterable<ResultEvent[]>): Promise<void> {
  const { parts, request, reply } = first;
  const { steps } = await recipeOf(first);
  const spec = parts.cache.get('BuildConfiguration', configurationKeyOf(first.build))?.spec;
  let call = first;
  let intake: Intake | undefined;
  try {
    for await (const events of batches) {
      const [start] = events;
      if (start?.type === 'start') {
        const planned = steps.findIndex(({ id }) => id === start.step);
        if (planned < 0) throw new HttpError(409, 'The recipe has no such step');
        const { origin, prefix } = baseOf(parts, request);
        void reply.header(
          'location',
          `${origin}${prefix}/builds/${first.build.status.number}/steps/${encodeURIComponent(start.step.slice(0, 200).replace(/[\ud800-\udbff]$/, ''))}`,
        );
        call = await caughtUpTo(first, planned, plannedStepOf);
        // A result that has been recorded already is being repeated.
        if (!call.live || planned < plannedStepOf(call)) return;
        const step = runningStepOf(call);
        if (start.output) await appendToLog(call, step, 0, start.output);
        const expects = await expectationsOf(parts, call.build);
        const secrets = call.build.status.slave?.features?.includes('env') ? [] : secretsInUrl(spec?.source?.url);
        const tolerates = toleranceOf(parts, call.build, step);
        intake = new Intake(parts, { build: call.build, step, failed: start.failed, expects, tolerates, secrets });
      }
      await intake?.take(events);
      parts.activity.hear(call.build);
    }
    const result = await intake?.commit(plannedStepOf(call) < steps.length - 1);
    if (!result) return;
    const rules = { steps, maxFailures: spec?.maxFailures };
    const own = call.build.spec.shard ? await rulesForShard(parts, call.build, result, rules) : rules;
    await advance(parts, call.build, recordStep(result, own));
  } catch (error) {
    await intake?.abandon();
    throw error;
  }
}
