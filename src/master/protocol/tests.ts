/** A step's `tests`: which files the slave is to run, and how that went. */
import { Type, type TSchema } from '@sinclair/typebox';
import type { FastifyReply } from 'fastify';
import { isTrusted, type AdmittedBuild } from '../../api/build.js';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { firstFew } from '../../formats/clip.js';
import {
  MAX_TEST_FILES,
  MAX_TESTS_MESSAGE,
  type TestChoice,
  type TestQuery,
  type TestRun,
} from '../../protocol/test-files.js';
import { hasTests } from '../../recipe/tests.js';
import { readJson, type Blobs } from '../../store/blobs.js';
import { buildPrefix } from '../../store/layout.js';
import { hasOtherVariables } from '../history/comparable.js';
import { HttpError, readBody } from '../http.js';
import { fetchWholeOf } from '../shards/family.js';
import { narrowFiles, orderFiles, splitFiles } from '../shards/plan.js';
import { keepRun, readTimings } from '../shards/timings.js';
import { readTouched } from '../shards/touched.js';
import { recipeOf } from './build.js';
import { onStorageSuccess, withBlobs } from './mishaps.js';
import { answer, signal, type BuildRequest } from './ownership.js';

const PLAN_VERSION = 1;

const Path = Type.String({ maxLength: 4096 });
const Seconds = Type.Optional(Type.Number({ minimum: 0, maximum: 1e9 }));
const listOf = (item: TSchema): TSchema => Type.Array(item, { maxItems: MAX_TEST_FILES });
const QuerySchema = Type.Object({ step: Type.String(), dir: Path, files: listOf(Path) });
const RunSchema = Type.Object({
  step: Type.String(),
  seconds: Seconds,
  files: listOf(Type.Object({ name: Path, seconds: Seconds, failed: Type.Optional(Type.Boolean()) })),
});

/** Gives it with the index in the recipe of the step that it is about. */
async function readMessage<T extends { step: string }>(call: BuildRequest, schema: TSchema): Promise<[T, number]> {
  const tooLarge = (): Error => new HttpError(413, `A list of test files holds at most ${MAX_TESTS_MESSAGE} bytes`);
  const body = await readBody(call.request, MAX_TESTS_MESSAGE, tooLarge);
  let message: T;
  try {
    message = JSON.parse(body.toString()) as T;
  } catch {
    throw new HttpError(400, 'The body is not JSON');
  }
  const [violation] = violationsOf(schema, message);
  if (violation) throw new HttpError(400, formatViolation(violation));
  const planned = (await recipeOf(call)).steps.findIndex((step) => step.id === message.step && hasTests(step));
  if (planned < 0) throw new HttpError(400, 'The recipe has no such step with tests');
  return [message, planned];
}

/** The files of each shard. The first shard to ask makes the plan, and of two at once only one's is stored. */
async function planOf(blobs: Blobs, whole: AdmittedBuild, query: TestQuery, planned: number): Promise<string[][]> {
  const key = `${buildPrefix(whole.metadata.namespace, whole.status.number)}/plan-${planned}.json`;
  if ((await blobs.size(key)) === undefined) {
    const [timings, touched] = await Promise.all([readTimings(blobs, whole), readTouched(blobs, whole)]);
    const shards = splitFiles(query, timings, whole.status.shards?.length ?? 1).map((files) =>
      orderFiles({ ...query, files }, timings, touched),
    );
    await blobs.putIfAbsent(key, Buffer.from(JSON.stringify({ version: PLAN_VERSION, shards })));
  }
  const plan = await readJson<{ version: number; shards: string[][] }>(blobs, key);
  if (plan?.version !== PLAN_VERSION) throw new Error('the plan is lost, or a newer release has made it');
  return plan.shards;
}

/** A file that only some shards have might be run by none. */
function assertSameFiles(plan: string[], found: string[]): void {
  const [planned, own] = [new Set(plan), new Set(found)];
  const differing = [...found.filter((file) => !planned.has(file)), ...plan.filter((file) => !own.has(file))];
  if (differing.length > 0)
    throw new HttpError(422, `every shard must find the same test files, but only some have ${firstFew(differing)}`);
}

async function choose({ parts, build }: BuildRequest, query: TestQuery, planned: number): Promise<string[]> {
  const { blobs } = parts;
  const { shard, search } = build.spec;
  if (!shard) {
    const [timings, touched] = await Promise.all([readTimings(blobs, build), readTouched(blobs, build)]);
    return orderFiles({ ...query, files: narrowFiles(query, search?.files) }, timings, touched);
  }
  const whole = await fetchWholeOf(parts, build);
  if (!whole) throw new HttpError(409, 'The build that this is a shard of is gone');
  const plan = await planOf(blobs, whole, query, planned);
  assertSameFiles(plan.flat(), query.files);
  return plan[shard.index] ?? [];
}

export async function sendTests(call: BuildRequest): Promise<FastifyReply> {
  if (!call.live) return answer(call, 409, 'This build is over');
  const [query, planned] = await readMessage<TestQuery>(call, QuerySchema);
  const distinct = { ...query, files: [...new Set(query.files)] };
  const files = await withBlobs(call, 'plan the tests', () => choose(call, distinct, planned));
  if (!files) return answer(call, 409, 'The blob store has failed');
  onStorageSuccess(call);
  return signal(call).send({ files } satisfies TestChoice);
}

export async function takeTimings(call: BuildRequest): Promise<FastifyReply> {
  const { parts, build, live } = call;
  if (live && isTrusted(build) && !hasOtherVariables(build) && build.spec.trigger !== 'bisect') {
    const [run, planned] = await readMessage<TestRun>(call, RunSchema);
    // They are only advice for later builds, and not worth this one.
    await keepRun(parts.blobs, build, planned, run).catch((err: unknown) =>
      parts.log.warn({ err, number: build.status.number }, 'Could not keep timings'),
    );
  }
  return answer(call, 200, 'Timings processed');
}
