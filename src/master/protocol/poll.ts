import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { messageOf } from '../../formats/errors.js';
import { Header, MAX_INLINE_LOG, parseWait, SPENT, XML_TYPE, type Feature } from '../../protocol/extensions.js';
import { DiskFullError } from '../../store/blobs.js';
import { configurationKeyOf } from '../build-index.js';
import { HttpError, readMessage, sendText } from '../http.js';
import { LimitError } from '../limits.js';
import type { Master } from '../master.js';
import { namedRecipeOf } from '../needs.js';
import type { Request } from '../queue.js';
import type { Poller } from '../roster.js';
import type { MasterOptions } from '../start.js';
import { propertiesForStatus } from '../status.js';
import { claim, end, ifStill, requeue } from '../transitions.js';
import { recipeFor } from './build.js';
import { admit, baseOf, holdTimeOf, newOwnerOf, type Exchange } from './exchange.js';

/** How long a poll waits for a store that is in trouble before it is told that there is nothing to do. */
const CLAIM_PATIENCE = 5000;
/** A slave whose polls are held asks again at once, and must not spin while claims fail. */
const TROUBLE_PAUSE = 1000;
const OVERBOOKED = {
  reason: 'MaxConcurrent',
  message: 'It waits its turn, as another replica may have just given out the last place of maxConcurrent',
} as const;

/** `POST /builds`: a slave describes itself, and gets a build if there is one for it. */
export async function poll(first: Exchange, isLivePod: MasterOptions['isLivePod']): Promise<FastifyReply> {
  const { master, request, reply } = first;
  const body = await readMessage(request, master.settings);
  const wanted = parseWait(request.headers.prefer);
  const deadline = Date.now() + holdTimeOf(master, wanted);
  let owner: string | undefined;
  const ownerOf = (): string => (owner ??= newOwnerOf(first));

  // While a poll is held its login or the platforms may change, and then it starts over.
  for (let exchange = first; ; exchange = await admit(master, request, reply)) {
    const poller = recognize(exchange, body);
    const wish = exchange.caller.pod ? await podRequest(exchange, poller, isLivePod) : { poller };
    const repeated = answerRepeat(exchange);
    if (repeated) return repeated;
    const reserved = master.queue.reserve(wish) ?? (await waitForBuild(exchange, wish, deadline));
    // While it waited on a connection that has died unnoticed, its repeat may have been served.
    const overtaken = reserved && answerRepeat(exchange);
    if (overtaken) {
      master.queue.release(reserved);
      return overtaken;
    }
    const claimed = reserved && (await tryClaim(exchange, poller, reserved, ownerOf()));
    if (typeof claimed === 'object') return assign(exchange, claimed);
    if (claimed === 'trouble' && wanted > 0) await sleep(TROUBLE_PAUSE);
    const over = claimed === 'trouble' || (!reserved && Date.now() >= deadline);
    if (over || request.socket.destroyed || master.stopping.aborted) break;
  }
  if (wanted > 0) void reply.header('preference-applied', `wait=${wanted}`);
  return reply.code(204).send();
}

/**
 * A poll that is repeated because its answer was lost gets the same build. Once that attempt is over its key gets no
 * other: nobody might hear of it, and late requests of the old attempt would pass for the new one's. A cookie may own
 * any number of builds.
 */
function answerRepeat(exchange: Exchange): FastifyReply | Promise<FastifyReply> | undefined {
  const { master, request, reply, caller } = exchange;
  if (!caller.pod && !request.headers[Header.claim]) return undefined;
  const owner = newOwnerOf(exchange);
  const [held] = master.builds.index.runningFor(owner);
  if (held) return assign(exchange, held);
  if (caller.pod || !master.builds.index.isFormerOwner(owner)) return undefined;
  return reply.code(204).header(Header.claim, SPENT).send();
}

function recognize({ master, request, caller }: Exchange, body: Buffer): Poller {
  const { roster, settings } = master;
  const poller = roster.recognize({
    caller,
    address: request.ip,
    features: String(request.headers[Header.features] ?? ''),
    body,
  });
  if (!roster.hasRoomFor(poller))
    throw new HttpError(403, new LimitError('The number of slaves', 'slaves', settings.limits).message);
  if (poller.slaveKey) roster.see(poller.slaveKey, poller);
  // The master's own local slaves stay, for a manifest that adds their platform later.
  const isLocal = caller.role === 'slave' && caller.user === undefined && !caller.pod;
  if (poller.refusal && (caller.pod || (settings.refuseUnmatched && !isLocal)))
    throw new HttpError(403, poller.refusal);
  return poller;
}

/** A pod's token is good for one claim: of the build that it was started for or, if it is a warm one, of any. */
async function podRequest(
  { master, caller }: Exchange,
  poller: Poller,
  isLivePod: MasterOptions['isLivePod'],
): Promise<Request> {
  const { namespace, pod } = caller;
  const gone = new HttpError(410, 'There is no build for this pod any more');
  if (!pod) throw gone;
  const [live, stored] = await Promise.all([
    isLivePod?.(namespace, pod).catch(() => true),
    pod.build && master.store.get('Build', namespace, pod.build.name).catch(() => 'unknown' as const),
  ]);
  if (live === false) throw gone;
  if (!pod.build) {
    const served = master.builds.index.byPod(namespace, pod.name);
    if (served && served.status.phase !== 'Running') throw gone;
    return { poller };
  }
  if (!stored) throw gone;
  if (stored !== 'unknown') master.cache.put(stored);
  const onlyBuild = `${namespace}/${pod.build.name}`;
  const { metadata, status } = master.cache.get('Build', onlyBuild) ?? {};
  const waitsForIt = status?.phase === 'Pending' && (status.attempt ?? 0) === pod.build.attempt;
  const hasIt = status?.phase === 'Running' && status.slave?.pod === pod.name;
  if (metadata?.uid !== pod.build.uid || !(waitsForIt || hasIt)) throw gone;
  return { poller, onlyBuild };
}

async function waitForBuild(
  { master, reply }: Exchange,
  wish: Request,
  deadline: number,
): Promise<AdmittedBuild | undefined> {
  if (Date.now() >= deadline || master.stopping.aborted) return undefined;
  const waiter = master.queue.wait(wish);
  const dismiss = (): void => waiter.dismiss();
  const timer = setTimeout(dismiss, deadline - Date.now() + 1);
  reply.raw.once('close', dismiss);
  try {
    return await waiter.woken;
  } finally {
    clearTimeout(timer);
    reply.raw.off('close', dismiss);
  }
}

/** Gives nothing if another replica was quicker, or the build has changed. */
async function tryClaim(
  exchange: Exchange,
  poller: Poller,
  build: AdmittedBuild,
  owner: string,
): Promise<AdmittedBuild | undefined | 'trouble'> {
  const { master, request, caller } = exchange;
  const { builds, cache, recipes, queue, log } = master;
  try {
    const configuration = cache.get('BuildConfiguration', configurationKeyOf(build));
    const named = configuration?.spec.recipe.name !== undefined && namedRecipeOf(master, configuration);
    if (named) await recipes.keep(caller.namespace, named);
    const recipe = named || (await recipes.load(caller.namespace, build.status.recipe?.digest ?? 'none'));
    if (!recipe?.steps[0]) {
      if (named === false)
        await builds.change(
          build,
          end({ phase: 'Errored', reason: 'StorageFailed', message: 'The blob store has lost the recipe' }),
        );
      return undefined;
    }
    const slave = {
      name: poller.name,
      properties: propertiesForStatus(poller.properties),
      owner,
      features: [...poller.features].filter((feature) => isOfUse(feature, master, configuration)),
      pod: caller.pod?.name,
    };
    const claimed = await builds.change(
      build,
      ifStill(build, claim({ slave, recipe: recipe.summary, firstStep: recipe.steps[0] })),
      CLAIM_PATIENCE,
    );
    if (claimed?.status.phase !== 'Running' || claimed.status.slave?.owner !== owner) return undefined;
    if (!(await queue.confirm(claimed))) {
      await builds.change(claimed, ifStill(claimed, requeue(OVERBOOKED)));
      return undefined;
    }
    if (!request.socket.destroyed) return claimed;
    await builds.change(
      claimed,
      ifStill(claimed, requeue({ reason: 'Returned', message: `${poller.name} hung up before it could be told` })),
    );
    return undefined;
  } catch (error) {
    log.warn({ number: build.status.number, error: messageOf(error) }, 'Could not hand out a build');
    // Left pending, it would wait for a slave with no word of why none takes it.
    if (error instanceof DiskFullError) {
      const message = `The master could not store the recipe: ${error.message}`;
      const ending = ifStill(build, end({ phase: 'Errored', reason: 'StorageFailed', message }));
      await builds.change(build, ending, 0).catch(() => undefined);
    }
    return 'trouble';
  } finally {
    queue.release(build);
  }
}

function isOfUse(feature: Feature, { settings: { limits } }: Master, configuration?: BuildConfiguration): boolean {
  if (feature === 'env') return Boolean(configuration?.spec.env?.length);
  // A log in a result must not take that past a limit.
  return feature !== 'inline' || Math.min(limits.resultSize, limits.elementSize) >= 2 * MAX_INLINE_LOG;
}

async function assign({ master, request, reply }: Exchange, build: AdmittedBuild): Promise<FastifyReply> {
  const { origin, prefix } = baseOf(master, request);
  const features = build.status.slave?.features ?? [];
  master.activity.hear(build);
  void reply.header('location', `${origin}${prefix}/builds/${build.status.number}`);
  if (features.length > 0) void reply.header(Header.features, features.join(', '));
  // If the recipe cannot be had now, the slave asks for it, and is told why.
  const recipe =
    features.includes('inline') &&
    (await master.recipes.load(build.metadata.namespace, build.status.recipe?.digest ?? 'none').catch(() => undefined));
  return recipe
    ? reply
        .code(201)
        .type(XML_TYPE)
        .send(recipeFor(master, build, recipe))
    : sendText(reply, 201, 'Build pending');
}
