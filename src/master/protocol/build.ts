/** What a slave asks about the build that it has. */
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { isAdmitted, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { Header, parseWait, XML_TYPE } from '../../protocol/extensions.js';
import type { Cache } from '../../store/cache.js';
import { buildAttachments } from '../../store/layout.js';
import { openAttachment } from '../builds/attachments.js';
import { configurationKeyOf, platformKeyOf } from '../builds/build-index.js';
import { environmentOf, withUrlSecret } from '../builds/environment.js';
import { expectedFailuresOf } from '../builds/expectations.js';
import type { Recipes, UsableRecipe } from '../builds/recipes.js';
import { inAttempt, lose, requeue } from '../builds/transitions.js';
import { attributesOf, escapeLiterals } from '../builds/variables.js';
import { finish } from '../history/conclude.js';
import { attachmentHeader, discardBody, HttpError } from '../http.js';
import { answer, signal, type BuildRequest } from './ownership.js';
import { holdTimeOf, paramsOf } from './slave-request.js';

interface Parts {
  cache: Cache;
  recipes: Recipes;
}

/** The recipe that the build started with. */
export async function recipeOf({ parts, build }: BuildRequest): Promise<UsableRecipe> {
  const recipe = await parts.recipes.load(build.metadata.namespace, build.status.recipe?.digest ?? 'none');
  if (recipe) return recipe;
  const message = 'The blob store has lost the recipe';
  await finish(parts, build, { phase: 'Errored', reason: 'StorageFailed', message });
  throw new HttpError(409, message);
}

/** A recipe as the build's slave gets it, with the variables. */
export function recipeFor({ cache, recipes }: Parts, build: AdmittedBuild, recipe: UsableRecipe): Buffer {
  const configuration = cache.get('BuildConfiguration', configurationKeyOf(build));
  const attributes = attributesOf(build, configuration, cache.get('TargetPlatform', platformKeyOf(build)));
  const keepsLiterals = build.status.slave?.features?.includes('steps');
  return Buffer.from(recipes.annotate(recipe, keepsLiterals ? attributes : escapeLiterals(attributes, recipe.steps)));
}

export async function sendRecipe(call: BuildRequest): Promise<FastifyReply> {
  const { parts, build } = call;
  const xml = recipeFor(parts, build, await recipeOf(call));
  const { displayName = build.spec.configuration } =
    parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec ?? {};
  const name = `recipe_${displayName}_r${revisionOf(build)}.xml`;
  return signal(call).type(XML_TYPE).header('content-disposition', attachmentHeader(name)).send(xml);
}

/** `DELETE`: the slave will not finish the build. A pod does that only when it is being removed, which is a loss. */
export async function takeBack({ parts, reply, build, live }: BuildRequest): Promise<FastifyReply> {
  const { name, pod } = build.status.slave ?? {};
  const step = build.status.steps?.at(-1)?.id;
  const transition = pod
    ? lose({ reason: 'PodLost', message: `Pod ${pod} was deleted or evicted during step ${step}` })
    : requeue({ reason: 'Returned', message: `${name} gave the build back; it waits for a slave again` });
  if (live) await parts.builds.change(build, inAttempt(build, transition));
  return reply.code(204).send();
}

export async function keepAlive(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, reply, build, live } = call;
  const wanted = parseWait(request.headers.prefer);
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
      const timer = setTimeout(wake, holdTimeOf(parts, wanted));
      const callOff = parts.activity.onEnd(build, wake);
      reply.raw.once('close', wake);
    });
  }
  return answer(call, 200, 'Keepalive processed');
}

export async function sendEnvironment(call: BuildRequest): Promise<FastifyReply> {
  const { parts, build, live } = call;
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!live || !configuration || !build.status.slave?.features?.includes('env')) {
    return answer(call, 409, 'This build has no environment for this slave');
  }
  const environment = await environmentOf(parts.store, configuration);
  if ('missing' in environment) {
    await finish(parts, build, { phase: 'Errored', reason: 'SecretMissing', message: environment.missing });
    return answer(call, 409, environment.missing);
  }
  const body = build.status.slave.features.includes('steps')
    ? { ...environment, expectedFailures: (await expectedFailuresOf(parts, build)).map(({ test }) => test) }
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
  const found = isAdmitted(source) && (await openAttachment(parts.blobs, buildAttachments(source), name));
  if (!found) throw new HttpError(404, `Build ${dependencies.get(from)} of ${from} has no attachment ${name}`);
  return signal(call)
    .type('application/octet-stream')
    .headers({ 'content-length': found.size, ...(found.executable && { [Header.executable]: 'true' }) })
    .send(Readable.from(found.bytes));
}
