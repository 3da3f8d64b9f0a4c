/** Works out, from a file of manifests or a recipe, what to run and where. */
import { readFile, realpath, stat } from 'node:fs/promises';
import path from 'node:path';
import type { ConfigurationSpec, ExpectedFailure } from '../../api/configuration.js';
import type { Draft } from '../../api/kinds.js';
import type { Secret } from '../../api/meta.js';
import type { TargetPlatform } from '../../api/platform.js';
import type { RecipeResource } from '../../api/recipe.js';
import { recipeSpecOf } from '../../controllers/build/admission.js';
import { specProblemsOf } from '../../controllers/configuration/checks.js';
import { codeOf, InputError } from '../../formats/errors.js';
import { decodeDocument } from '../../formats/text.js';
import { parseExpectedFailures } from '../../master/builds/expectations.js';
import { checkRecipeSpec, recipeLimitsOf, type UsableRecipe } from '../../master/builds/recipes.js';
import { DEFAULT_LIMITS } from '../../master/limits.js';
import { describeFailure, isRecipeFile, loadManifests } from '../embedded/files.js';
import { findProjectFile, isInside, isWorkingCopy } from '../embedded/project-file.js';

export interface Project {
  file: string;
  /** The working tree: absolute, with links resolved. */
  tree: string;
  /** The configuration's. A recipe by itself has one that says nothing. */
  name: string;
  spec: ConfigurationSpec;
  recipe: UsableRecipe;
  /** Those of the configuration and of its `expectedFailuresFile`. */
  expectedFailures: ExpectedFailure[];
  platforms: TargetPlatform[];
  secrets: Secret[];
  warnings: string[];
}

async function read<T>(file: string, parse: (text: string) => T): Promise<T> {
  try {
    return parse(decodeDocument(await readFile(file)));
  } catch (error) {
    if (error instanceof InputError) throw error.inFile(file);
    throw codeOf(error) ? new InputError(describeFailure(error), { file }) : error;
  }
}

function checked(spec: RecipeResource['spec'], file: string): Pick<Project, 'recipe' | 'warnings'> {
  const { usable, errors, warnings } = checkRecipeSpec(spec, recipeLimitsOf(DEFAULT_LIMITS));
  if (!usable) throw new InputError(errors.join('; '), { file });
  return { recipe: usable, warnings: warnings.map((warning) => `${file}: ${warning}`) };
}

/** The one that is named, or else the only one. */
function choose<T extends Draft>(candidates: T[], kind: string, name: string | undefined, file: string): T {
  const names = candidates.map(({ metadata }) => metadata.name);
  const chosen = name === undefined && names.length === 1 ? candidates[0] : candidates[names.indexOf(name ?? '')];
  if (chosen) return chosen;
  if (names.length === 0) throw new InputError(`it has no ${kind} ${name ?? 'and no BuildConfiguration'}`, { file });
  if (name !== undefined) throw new InputError(`it has no ${kind} ${name}, only ${names.join(', ')}`, { file });
  throw new InputError(`choose a ${kind} with --configuration: ${names.join(', ')}`, { file });
}

/** A source such as `.` says where the tree begins. Any other may be somebody else's clone, or a bare one. */
async function treeOf(spec: ConfigurationSpec, file: string, otherwise: string): Promise<string> {
  const { url } = spec.source ?? {};
  const source = url && path.isAbsolute(url) && (await realpath(url).catch(() => undefined));
  if (!source || !isInside(await realpath(file), source)) return realpath(otherwise);
  return isInside(await realpath('.'), source) || isWorkingCopy(source) ? source : realpath(otherwise);
}

export async function loadProject(given: string | undefined, wanted: string | undefined): Promise<Project> {
  const file = given ?? findProjectFile('name a file to run');
  const here = given === undefined ? path.dirname(file) : '.';
  const isDirectory = (await stat(file).catch(() => undefined))?.isDirectory();
  const alone = isDirectory ? undefined : await read(file, (text) => isRecipeFile(text) && recipeSpecOf(text));
  if (alone) {
    const tree = await realpath(here);
    const nothing = { spec: { recipe: { path: file } }, expectedFailures: [], platforms: [], secrets: [] };
    return { file, tree, name: wanted ?? path.basename(tree), ...nothing, ...checked(alone, file) };
  }

  const { resources, errors } = await loadManifests([file]);
  if (errors.length > 0) throw new InputError(errors.join('\n'));
  const recipes = resources.filter((resource) => resource.kind === 'Recipe');
  const configurations = resources.filter((resource) => resource.kind === 'BuildConfiguration');
  const chosen =
    configurations.length > 0
      ? choose(configurations, 'BuildConfiguration', wanted, file)
      : choose(recipes, 'Recipe', recipes.length === 1 ? undefined : wanted, file);
  const { name } = chosen.metadata;
  const spec: ConfigurationSpec = chosen.kind === 'Recipe' ? { recipe: { name } } : chosen.spec;
  const problems = specProblemsOf(spec, DEFAULT_LIMITS).map(([, problem]) => problem);
  if (problems.length > 0) throw new InputError(`BuildConfiguration ${name}: ${problems.join('; ')}`, { file });

  const tree = await treeOf(spec, file, here);
  const inTree = (inner: string): string => path.relative('', path.join(tree, inner));
  const recipeFile = spec.recipe.path === undefined ? undefined : inTree(spec.recipe.path);
  const recipe = recipeFile
    ? await read(recipeFile, recipeSpecOf)
    : choose(recipes, 'Recipe', spec.recipe.name, file).spec;
  // As for a revision from before the list was begun, a missing one expects no failure.
  const list = spec.expectedFailuresFile && inTree(spec.expectedFailuresFile);
  const listed = list && (await stat(list).catch(() => undefined)) ? await read(list, parseExpectedFailures) : [];
  return {
    file,
    tree,
    name,
    spec,
    ...checked(recipe, recipeFile ?? file),
    expectedFailures: [...(spec.expectedFailures ?? []), ...listed],
    platforms: resources.filter((resource) => resource.kind === 'TargetPlatform') as TargetPlatform[],
    secrets: resources.filter((resource) => resource.kind === 'Secret') as Secret[],
  };
}
