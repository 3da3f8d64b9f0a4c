/** What can be wrong with a configuration, short of asking its repository. */
import { Cron } from 'croner';
import { fails, type Finding } from '../../api/conditions.js';
import type { BuildConfiguration, ConfigurationSpec } from '../../api/configuration.js';
import { messageOf } from '../../formats/errors.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { matrixSizeOf, variableProblemOf } from '../../master/builds/variables.js';
import { LimitError, type Limits } from '../../master/limits.js';
import type { Settings } from '../../master/settings.js';
import type { Cache } from '../../store/cache.js';

interface Parts {
  settings: Settings;
  cache: Cache;
  recipes: Recipes;
}

export function cronOf({ schedule, timeZone = 'UTC' }: ConfigurationSpec): Cron | undefined {
  return schedule === undefined ? undefined : new Cron(schedule, { timezone: timeZone });
}

function scheduleProblemOf(spec: ConfigurationSpec): string | undefined {
  try {
    // The library takes text with a colon for a date.
    if (spec.schedule?.includes(':')) return 'it must be a cron expression, such as "0 */6 * * *"';
    return cronOf(spec)?.nextRun() === null ? 'it never comes' : undefined;
  } catch (error) {
    return messageOf(error).replace(/^Cron\w+: /, '');
  }
}

function timeZoneProblemOf({ timeZone }: ConfigurationSpec): string | undefined {
  try {
    if (timeZone !== undefined) new Intl.DateTimeFormat('en', { timeZone });
    return undefined;
  } catch {
    return `${timeZone} is not a time zone; use a name such as Europe/Berlin`;
  }
}

function matrixProblemOf(spec: ConfigurationSpec, limits: Limits): string | undefined {
  const size = matrixSizeOf(spec);
  if (size === 0) return 'each variable needs at least one value';
  if (size > limits.matrixSize) return new LimitError(`its size of ${size}`, 'matrixSize', limits).message;
  return variableProblemOf(spec.matrix);
}

/** What is wrong with the spec by itself, each with the way to its field. */
export function specProblemsOf(spec: ConfigurationSpec, limits: Limits): [path: string[], problem: string][] {
  const stray = spec.exclude
    ?.flatMap(Object.keys)
    .find((name) => name !== 'platform' && !Object.hasOwn(spec.matrix ?? {}, name));
  const needsSource = (field: unknown): string | undefined =>
    field !== undefined && !spec.source ? 'it needs a source' : undefined;
  const needsGit = (field: unknown): string | undefined =>
    needsSource(field) ?? (field && (spec.source?.type ?? 'git') !== 'git' ? 'it needs a git source' : undefined);
  const found: [string, string | undefined][] = [
    ['variables', variableProblemOf(spec.variables)],
    ['matrix', matrixProblemOf(spec, limits)],
    ['exclude', stray && `${stray} is not a variable of the matrix`],
    [
      'exclude',
      spec.exclude?.some((entry) => Object.keys(entry).length === 0)
        ? 'an empty entry would leave out everything'
        : undefined,
    ],
    ['timeZone', timeZoneProblemOf(spec)],
    ['schedule', timeZoneProblemOf(spec) ? undefined : scheduleProblemOf(spec)],
    ['recipe.path', needsSource(spec.recipe.path)],
    ['expectedFailuresFile', needsSource(spec.expectedFailuresFile)],
    ['forge', needsGit(spec.forge)],
    ['source.tags', needsGit(spec.source?.tags)],
    ['pullRequests', spec.pullRequests && !spec.forge ? 'it needs forge, which says where they are' : undefined],
  ];
  return found.flatMap(([field, problem]): [string[], string][] =>
    problem ? [[field.split('.'), `${field}: ${problem}`]] : [],
  );
}

/** A way through `dependsOn` from a configuration back to itself. */
function cycleThrough(start: string, dependenciesOf: (name: string) => readonly string[]): string[] | undefined {
  const seen = new Set<string>();
  const ways = [[start]];
  for (const way of ways) {
    for (const next of dependenciesOf(way.at(-1) as string)) {
      if (next === start) return [...way, start];
      if (!seen.has(next)) ways.push([...way, next]);
      seen.add(next);
    }
  }
  return undefined;
}

/** Why no build of the configuration can run now; nothing if one can. */
export function blockerOf(
  { cache, recipes, settings }: Parts,
  { metadata, spec }: BuildConfiguration,
): Finding | undefined {
  const { namespace, name } = metadata;
  const problems = specProblemsOf(spec, settings.limits).map(([, problem]) => problem);
  if (problems.length > 0) return fails('InvalidSpec', problems.join('; '));
  if (spec.active === false) return fails('Inactive', 'It builds nothing while active is false');
  if (spec.recipe.name !== undefined) {
    const recipe = cache.get('Recipe', `${namespace}/${spec.recipe.name}`);
    if (!recipe) return fails('RecipeMissing', `The Recipe ${spec.recipe.name} does not exist`);
    const [error] = recipes.check(recipe.spec).errors;
    if (error) return fails('RecipeInvalid', `The Recipe ${spec.recipe.name} is invalid: ${error}`);
  }
  if (!spec.platforms?.length) return fails('NoPlatform', 'It has no platform; list at least one in spec.platforms');
  const cycle = cycleThrough(
    name,
    (other) => cache.get('BuildConfiguration', `${namespace}/${other}`)?.spec.dependsOn ?? [],
  );
  return cycle && fails('DependencyCycle', `dependsOn forms a cycle: ${cycle.join(' -> ')}`);
}

/** What is missing that stops some of its builds, but not all or not for good. */
export function gapOf({ cache }: Pick<Parts, 'cache'>, { metadata, spec }: BuildConfiguration): Finding | undefined {
  const { platforms = [], dependsOn = [] } = spec;
  const missing = platforms.filter((name) => !cache.get('TargetPlatform', `${metadata.namespace}/${name}`));
  if (missing.length > 0)
    return fails('PlatformMissing', missing.map((name) => `The TargetPlatform ${name} does not exist`).join('; '));
  for (const name of dependsOn) {
    const dependency = cache.get('BuildConfiguration', `${metadata.namespace}/${name}`);
    if (!dependency)
      return fails('DependencyMissing', `dependsOn names the configuration ${name}, which does not exist`);
    const lacking = platforms.filter((platform) => !dependency.spec.platforms?.includes(platform));
    if (lacking.length > 0)
      return fails('DependencyMissing', `It depends on ${name}, which does not build on ${lacking.join(', ')}`);
  }
  return undefined;
}
