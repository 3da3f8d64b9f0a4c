/** Splits a build that is ready for a slave, and admits its shards. */
import { isFinished, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { openSource } from '../../master/builds/repositories.js';
import type { Outcome } from '../../master/builds/transitions.js';
import { configurationFor } from '../../master/builds/trust.js';
import { CANCELLED } from '../../master/dispatch/actions.js';
import { namedRecipeOf } from '../../master/dispatch/needs.js';
import type { Announce } from '../../master/events.js';
import { setupOf } from '../../master/history/comparable.js';
import { entriesFor, inheritanceOf, wholeOf } from '../../master/shards/family.js';
import { noteTouched } from '../../master/shards/touched.js';
import { sharedStepsOf } from '../../recipe/tests.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';

interface Parts {
  store: Store;
  cache: Cache;
  blobs: Blobs;
  recipes: Recipes;
  sources: Sources;
  announce: Announce;
}

const NOT_A_SHARD: Outcome = {
  phase: 'Errored',
  reason: 'InvalidSpec',
  message: "Only the master makes shards: leave spec.shard out, and set the configuration's shards",
};

/** A shard takes everything from its whole, which has passed all checks. Any other Build with `spec.shard` ends here. */
export function admitShard(cache: Cache, build: AdmittedBuild): { build: AdmittedBuild; outcome?: Outcome } {
  const whole = wholeOf(cache, build);
  const inherited = whole && inheritanceOf(whole, build);
  if (!inherited) return { build, outcome: NOT_A_SHARD };
  return {
    build: { ...build, status: { ...build.status, ...inherited } },
    outcome: isFinished(whole) ? CANCELLED : undefined,
  };
}

/** For a build that is about to be offered to slaves: notes what orders its tests, and makes it a whole if it is to be split. */
export async function prepareTests(
  parts: Parts,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
): Promise<AdmittedBuild> {
  const { blobs, recipes } = parts;
  const { metadata, spec, status } = build;
  const { shards = 1 } = configuration.spec;
  const named = configuration.spec.recipe.name === undefined ? undefined : namedRecipeOf(parts, configuration);
  const hasTests = (named?.summary ?? status.recipe)?.needs?.includes('tests');
  if (spec.trigger === 'bisect' || spec.search || status.attempt) return build;
  if (!hasTests && shards > 1) {
    const message = `It is not split into ${shards} shards, as no step of its recipe has tests`;
    parts.announce(build, { type: 'Warning', reason: 'NotSplit', message });
  }
  if (!hasTests) return build;
  await noteTouched(blobs, build, () => openSource(parts, configuration));
  if (shards === 1) return build;
  const full = named ?? (await recipes.load(metadata.namespace, status.recipe?.digest ?? 'none'));
  const recipe = full && recipes.selected(full, build);
  if (!recipe || sharedStepsOf(recipe.steps) === 0) return build;
  await recipes.keep(metadata.namespace, recipe);
  const setup = setupOf(configurationFor(configuration, build), spec, named?.summary.digest);
  return { ...build, status: { ...status, recipe: recipe.summary, setup, shards: entriesFor(build, shards) } };
}
