import { isProposal, isTrusted, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { matchesWildcard } from '../../formats/wildcard.js';
import type { Cache } from '../../store/cache.js';
import { platformKeyOf } from '../builds/build-index.js';
import type { Recipes, UsableRecipe } from '../builds/recipes.js';
import { configurationFor } from '../builds/trust.js';

interface Parts {
  cache: Cache;
  recipes: Recipes;
}

export interface Abilities {
  features: ReadonlySet<string>;
  only: readonly string[];
  /** `NAMESPACE/NAME` of its Slave; a pod has none. */
  slaveKey?: string;
}

/** The Recipe that a configuration names, if it exists and is valid. */
export function namedRecipeOf(
  { cache, recipes }: Parts,
  { metadata, spec }: BuildConfiguration,
): UsableRecipe | undefined {
  const resource = cache.get('Recipe', `${metadata.namespace}/${spec.recipe.name}`);
  return resource && recipes.check(resource.spec).usable;
}

/** The recipe that a pending build would start with now. One from the repository was read when the build was queued. */
export function recipeSummaryOf(
  parts: Parts,
  configuration: BuildConfiguration,
  build: AdmittedBuild,
): UsableRecipe['summary'] | undefined {
  return configuration.spec.recipe.name === undefined || build.spec.shard
    ? build.status.recipe
    : namedRecipeOf(parts, configuration)?.summary;
}

/** Why a slave cannot take a build although it matches the platform; nothing if it can. */
export function obstacleFor(
  parts: Parts,
  { features, only, slaveKey }: Abilities,
  configuration: BuildConfiguration,
  build: AdmittedBuild,
): string | undefined {
  const { metadata, spec } = configurationFor(configuration, build);
  const recipe = recipeSummaryOf(parts, configuration, build);
  const names = [metadata.name, spec.displayName ?? metadata.name];
  if (only.length > 0 && !only.some((glob) => names.some((name) => matchesWildcard(glob, name)))) {
    return `builds only ${only.join(', ')}`;
  }
  if (spec.env?.length && !features.has('env')) return "is Bitten's original slave, which cannot take env";
  if (recipe?.needsOurSlave && !features.has('commands'))
    return "is Bitten's original slave, which lacks commands of the recipe";
  const what = features.size > 0 ? 'an older release of the slave' : "Bitten's original slave";
  if (recipe?.needs?.length && !features.has('steps')) {
    return `is ${what}, which lacks what the recipe uses: ${recipe.needs.join(', ')}`;
  }
  if (spec.source?.checkoutSecretRef && !features.has('source'))
    return `is ${what}, which cannot take source.checkoutSecretRef`;
  if (isProposal(build) && !features.has('source')) return `is ${what}, which cannot get a merged or patched revision`;
  if (isTrusted(build)) return undefined;
  const { allowUntrusted, pod } = parts.cache.get('TargetPlatform', platformKeyOf(build))?.spec ?? {};
  if (!allowUntrusted) return 'gets no untrusted build, as the platform lacks allowUntrusted';
  if (pod && slaveKey !== undefined) return "is not a pod, and only the platform's pods get untrusted builds";
  return undefined;
}
