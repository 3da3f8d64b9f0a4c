/** What a slave asks about the build that it has. */
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { isAdmitted, isTrusted, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { Header, parseHandBack, parseWait, XML_TYPE } from '../../protocol/extensions.js';
import type { Cache } from '../../store/cache.js';
import { buildAttachments } from '../../store/layout.js';
import { findAttachment, openAttachment } from '../builds/attachments.js';
import { configurationKeyOf, platformKeyOf } from '../builds/build-index.js';
import { environmentOf, withUrlSecret } from '../builds/environment.js';
import { expectedFailuresOf } from '../builds/expectations.js';
import { rule, type Incident } from '../builds/fault.js';
import type { Recipes, UsableRecipe } from '../builds/recipes.js';
import type { Why } from '../builds/transitions.js';
import { configurationFor } from '../builds/trust.js';
import { attributesOf, escapeLiterals } from '../builds/variables.js';
import { attachmentHeader, discardBody, HttpError } from '../http.js';
import { shardVariablesOf } from '../shards/family.js';
import { endAttempt, onStorageFailure, onStorageSuccess, withBlobs } from './mishaps.js';
import { answer, signal, type BuildRequest } from './ownership.js';
import { holdTimeOf, paramsOf } from './slave-request.js';

interface Parts {
  cache: Cache;
  recipes: Recipes;
}

/** Once a build's time is up, the leader waits for a sign of life, so a keepalive is held no longer than this. */
const OVERDUE_HOLD = 500;

/** The recipe that the build started with. */
export async function recipeOf(call: BuildRequest): Promise<UsableRecipe> {
  const { parts, build } = call;
  const recipe = await withBlobs(call, 'read the recipe', () =>
    parts.recipes.load(build.metadata.namespace, build.status.recipe?.digest ?? 'none'),
  );
  if (recipe) return recipe;
  const message = 'The blob store has lost the recipe';
  await endAttempt(call, { kind: 'trouble' }, { reason: 'StorageFailed', message });
  throw new HttpError(409, message);
}

/** A recipe as the build's slave gets it, with the variables. */
export function recipeFor({ cache, recipes }: Parts, build: AdmittedBuild, recipe: UsableRecipe): Buffer {
  const configuration = cache.get('BuildConfiguration', configurationKeyOf(build));
  const attributes = attributesOf(build, configuration, cache.get('TargetPlatform', platformKeyOf(build)));
  for (const [name, value] of shardVariablesOf(cache, build)) if (!attributes.has(name)) attributes.set(name, value);
  const keepsLiterals = build.status.slave?.features?.includes('steps');
  return Buffer.from(recipes.annotate(recipe, keepsLiterals ? attributes : escapeLiterals(attributes, recipe.steps)));
}

export async function sendRecipe(call: BuildRequest): Promise<FastifyReply> {
  const { parts, build } = call;
  const xml = recipeFor(parts, build, await recipeOf(call));
  onStorageSuccess(call);
  const { displayName = build.spec.configuration } =
    parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec ?? {};
  const name = `recipe_${displayName}_r${revisionOf(build)}.xml`;
  return signal(call).type(XML_TYPE).header('content-disposition', attachmentHeader(name)).send(xml);
}

/** `DELETE`: the slave will not finish the build. */
export async function takeBack(call: BuildRequest): Promise<FastifyReply> {
  await endAttempt(call, ...readHandBack(call));
  return call.reply.code(204).header(Header.build, 'ended').send();
}

function readHandBack({ parts, request, build }: BuildRequest): [Incident, Why] {
  const { slave, steps = [] } = build.status;
  const back = parseHandBack(request.headers[Header.handBack]);
  if (back?.why === 'trouble')
    return [{ kind: 'trouble' }, { reason: 'CannotStart', message: `${slave?.name} could not run it: ${back.cause}` }];
  // A pod is stopped only when it is being removed, which may happen to every next one too.
  if (slave?.pod) {
    const message = `Pod ${slave.pod} was deleted or evicted during step ${steps.at(-1)?.id}`;
    return [{ kind: 'trouble' }, { reason: 'PodLost', message }];
  }
  const begun = steps.length > 1 || parts.activity.attemptOf(build).keptAlive === true;
  const incident: Incident = back ? { kind: 'harmless' } : { kind: 'unexplained', begun };
  if (rule(incident, build.status).next === 'Returned')
    return [
      incident,
      { reason: 'Returned', message: `${slave?.name} gave the build back; it waits for a slave again` },
    ];
  const message = `It keeps being handed back, last by ${slave?.name}, whose own log says why`;
  return [incident, { reason: 'CannotStart', message }];
}

export async function keepAlive(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, reply, build, live } = call;
  const wanted = parseWait(request.headers.prefer);
  if (live) parts.activity.attemptOf(build).keptAlive = true;
  if (wanted > 0) void reply.header('preference-applied', `wait=${wanted}`);
  if (
    wanted > 0 &&
    live &&
    !parts.stopping.aborted &&
    parts.builds.index
      .runningFor(build.status.slave?.owner ?? '')
      .some(({ status }) => status.number === build.status.number)
  ) {
    void discardBody(request.raw);
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        callOff();
        resolve();
      };
      const timer = setTimeout(
        wake,
        Math.min(holdTimeOf(parts, wanted), Math.max(parts.activity.timeLeft(build), OVERDUE_HOLD)),
      );
      const callOff = parts.activity.onEnd(build, wake);
      reply.raw.once('close', wake);
    });
  }
  return answer(call, 200, 'Keepalive processed');
}

export async function sendEnvironment(call: BuildRequest): Promise<FastifyReply> {
  const { parts, build, live } = call;
  const whole = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!live || !whole || !build.status.slave?.features?.includes('env')) {
    return answer(call, 409, 'This build has no environment for this slave');
  }
  const configuration = configurationFor(whole, build);
  const environment = await environmentOf(parts.store, configuration);
  if ('missing' in environment) {
    await endAttempt(
      call,
      { kind: 'trouble', lasting: true },
      { reason: 'SecretMissing', message: environment.missing },
    );
    return answer(call, 409, environment.missing);
  }
  const expected = await withBlobs(call, 'read the expected failures', () => expectedFailuresOf(parts, build));
  if (!expected) return answer(call, 409, 'The blob store has failed');
  onStorageSuccess(call);
  const body = build.status.slave.features.includes('steps')
    ? { ...environment, expectedFailures: expected.map(({ test }) => test), untrusted: !isTrusted(build) || undefined }
    : withUrlSecret(environment, configuration);
  return signal(call).header('cache-control', 'no-store').send(body);
}

/** `dependencies/CONFIGURATION/FILE`: an attachment of a build that this one depends on. */
export async function sendDependency(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, build, live } = call;
  const [from = '', ...file] = (paramsOf(request)['*'] ?? '').split('/');
  const name = file.join('/');
  const dependencies = new Map(Object.entries(live ? (build.status.dependencies ?? {}) : {}));
  const source = parts.cache.get('Build', `${build.metadata.namespace}/${dependencies.get(from)}`);
  if (!dependencies.has(from)) throw new HttpError(404, `${from} is not in dependsOn of ${build.spec.configuration}`);
  const doing = `read ${name} of ${from}`;
  const found = await withBlobs(call, doing, async () => {
    if (!isAdmitted(source)) throw new Error(`its build ${dependencies.get(from)} has been deleted`);
    const folder = buildAttachments(source);
    const opened = await openAttachment(parts.blobs, folder, name);
    if (opened) return opened;
    if (source.status.attachments?.some((it) => it.name === name) || (await findAttachment(parts.blobs, folder, name)))
      throw new Error('the blob store has lost it');
    throw new HttpError(404, `Build ${dependencies.get(from)} of ${from} has no attachment ${name}`);
  });
  if (!found) return answer(call, 409, 'The blob store has failed');
  const content = Readable.from(found.bytes)
    .on('end', () => onStorageSuccess(call))
    // It is too late for an answer: the slave sees the cut, and asks again.
    .on(
      'error',
      (error) => !request.socket.destroyed && void onStorageFailure(call, doing, error).catch(() => undefined),
    );
  return signal(call)
    .type('application/octet-stream')
    .headers({ 'content-length': found.size, ...(found.executable && { [Header.executable]: 'true' }) })
    .send(content);
}
