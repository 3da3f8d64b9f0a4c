/** Gives a reserved build to the slave that polled. */
import type { FastifyReply } from 'fastify';
import { isTrusted, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { messageOf } from '../../formats/errors.js';
import { secretsInUrl } from '../../formats/url-secrets.js';
import { Header, MAX_INLINE_LOG, XML_TYPE, type Feature } from '../../protocol/extensions.js';
import { DiskFullError } from '../../store/blobs.js';
import { StoreError } from '../../store/store.js';
import { configurationKeyOf } from '../builds/build-index.js';
import { propertiesForStatus } from '../builds/status.js';
import { claim, ifStill, lose, settle, wait } from '../builds/transitions.js';
import { configurationFor } from '../builds/trust.js';
import { namedRecipeOf } from '../dispatch/needs.js';
import type { Poller } from '../dispatch/roster.js';
import { setupOf } from '../history/comparable.js';
import { sendText } from '../http.js';
import type { Settings } from '../settings.js';
import { recipeFor } from './build.js';
import { idOf } from './ownership.js';
import { baseOf, type SlaveRequest } from './slave-request.js';

/** How long a poll waits for a store that is in trouble before it is told that there is nothing to do. */
const CLAIM_PATIENCE = 5000;
const OVERBOOKED = {
  reason: 'MaxConcurrent',
  message: 'It waits its turn, as another replica may have just given out the last place of maxConcurrent',
} as const;

/** Gives nothing if another replica was quicker, or the build has changed. */
export async function tryClaim(
  call: SlaveRequest,
  poller: Poller,
  build: AdmittedBuild,
  owner: string,
): Promise<AdmittedBuild | undefined | 'trouble'> {
  const { parts, request, caller } = call;
  const { builds, cache, recipes, queue, log } = parts;
  try {
    const configuration = cache.get('BuildConfiguration', configurationKeyOf(build));
    const named =
      !build.spec.shard && configuration?.spec.recipe.name !== undefined && namedRecipeOf(parts, configuration);
    const whole = named || (await recipes.load(caller.namespace, build.status.recipe?.digest ?? 'none'));
    const selected = whole && recipes.selected(whole, build);
    const recipe = selected && recipes.forBuild(selected, build.spec);
    if (!recipe?.steps[0]) {
      if (named === false && !whole)
        await builds.change(
          build,
          ifStill(
            build,
            settle(
              { kind: 'trouble', lasting: true },
              { reason: 'StorageFailed', message: 'The blob store has lost the recipe' },
            ),
          ),
        );
      return undefined;
    }
    if (named || recipe !== whole) await recipes.keep(caller.namespace, recipe);
    const given = configuration && configurationFor(configuration, build);
    const setup = setupOf(given, build.spec, named ? named.summary.digest : undefined);
    const byCookie = !caller.pod && !request.headers[Header.claim];
    const turn = byCookie ? build.status.formerOwners?.filter((former) => former === owner).length : 0;
    const slave = {
      name: poller.name,
      properties: propertiesForStatus(poller.properties),
      owner,
      turn: turn || undefined,
      features: [...poller.features].filter((feature) => isOfUse(feature, poller, parts, build, given)),
      pod: caller.pod?.name,
    };
    const claimed = await builds.change(
      build,
      ifStill(build, claim({ slave, recipe: recipe.summary, setup, firstStep: recipe.steps[0] })),
      CLAIM_PATIENCE,
    );
    if (claimed?.status.phase !== 'Running' || claimed.status.slave?.owner !== owner) return undefined;
    if (!(await queue.confirm(claimed))) {
      await builds.change(claimed, ifStill(claimed, settle({ kind: 'harmless' }, OVERBOOKED)));
      return undefined;
    }
    if (!request.socket.destroyed) return claimed;
    await builds.change(
      claimed,
      ifStill(
        claimed,
        settle({ kind: 'harmless' }, { reason: 'Returned', message: `${poller.name} hung up before it could be told` }),
      ),
    );
    return undefined;
  } catch (error) {
    log.warn({ number: build.status.number, error: messageOf(error) }, 'Could not hand out a build');
    // Left pending, it would wait for a slave with no word of why none takes it.
    if (!(error instanceof StoreError)) {
      const why = {
        reason: 'StorageFailed',
        message: `The master could not store the recipe: ${messageOf(error)}`,
      } as const;
      // A blob store that is only away would otherwise cost every build in the queue its attempts.
      const transition = error instanceof DiskFullError ? lose(why) : wait(why);
      await builds.change(build, ifStill(build, transition), 0).catch(() => undefined);
    }
    return 'trouble';
  } finally {
    queue.release(build);
  }
}

function isOfUse(
  feature: Feature,
  { features }: Poller,
  { settings: { limits } }: { settings: Settings },
  build: AdmittedBuild,
  configuration?: BuildConfiguration,
): boolean {
  if (feature === 'env') {
    const { env, source, expectedFailures, expectedFailuresFile } = configuration?.spec ?? {};
    const more = features.has('steps')
      ? expectedFailures?.length || expectedFailuresFile
      : secretsInUrl(source?.url).length;
    return Boolean(env?.length || source?.checkoutSecretRef || more || !isTrusted(build));
  }
  // A log in a result must not take that past a limit.
  return feature !== 'inline' || Math.min(limits.resultSize, limits.elementSize) >= 2 * MAX_INLINE_LOG;
}

/** Tells the slave of the build that it has claimed. */
export async function assign({ parts, request, reply }: SlaveRequest, build: AdmittedBuild): Promise<FastifyReply> {
  const { origin, prefix } = baseOf(parts, request);
  const features = build.status.slave?.features ?? [];
  parts.activity.hear(build);
  void reply.header('location', `${origin}${prefix}/builds/${idOf(build)}`);
  if (features.length > 0) void reply.header(Header.features, features.join(', '));
  // If the recipe cannot be had now, the slave asks for it, and is told why.
  const recipe =
    features.includes('inline') &&
    (await parts.recipes.load(build.metadata.namespace, build.status.recipe?.digest ?? 'none').catch(() => undefined));
  return recipe
    ? reply
        .code(201)
        .type(XML_TYPE)
        .send(recipeFor(parts, build, recipe))
    : sendText(reply, 201, 'Build pending');
}
