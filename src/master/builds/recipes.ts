import type { Build, BuildSpec, BuildStatus } from '../../api/build.js';
import { digest } from '../../api/names.js';
import type { RecipeResource } from '../../api/recipe.js';
import { InputError } from '../../formats/errors.js';
import { annotatorOf, type Annotator } from '../../recipe/annotate.js';
import { selectSteps } from '../../recipe/conditions.js';
import { stepNeedsOf } from '../../recipe/needs.js';
import type { Recipe } from '../../recipe/parse.js';
import { shortenRecipe } from '../../recipe/shorten.js';
import { compileSteps } from '../../recipe/steps.js';
import { checkRecipe, needsOurSlave, type RecipeLimits } from '../../recipe/validate.js';
import { readText, type Blobs } from '../../store/blobs.js';
import { textKey } from '../../store/layout.js';
import type { Limits } from '../limits.js';
import { occasionOf } from './trust.js';

export interface UsableRecipe {
  xml: string;
  steps: Recipe['steps'];
  summary: NonNullable<BuildStatus['recipe']>;
}

export interface CheckedRecipe {
  /** Only if there are no errors. */
  usable?: UsableRecipe;
  errors: string[];
  warnings: string[];
}

const REMEMBERED = 200;

export const recipeLimitsOf = ({ steps, xmlDepth, entityExpansion }: Limits): RecipeLimits => ({
  maxSteps: steps,
  maxDepth: xmlDepth,
  maxEntityExpansion: entityExpansion,
});

export function checkRecipeSpec({ xml, steps = [] }: RecipeResource['spec'], limits?: RecipeLimits): CheckedRecipe {
  let text: string;
  try {
    text = xml ?? compileSteps(steps);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { errors: [error.message], warnings: [] };
  }
  const { recipe, errors, warnings } = checkRecipe(text, limits);
  // Compiled steps have a line each, and their author never sees the XML.
  const placed = (messages: string[]): string[] =>
    xml === undefined ? messages.map((message) => message.replace(/\bline (\d+)/g, 'step $1')) : messages;
  const needs = recipe ? stepNeedsOf(recipe) : [];
  const usable = recipe && {
    xml: text,
    steps: recipe.steps,
    summary: {
      digest: digest(text, 32),
      steps: recipe.steps.length,
      needsOurSlave: needsOurSlave(recipe),
      ...(needs.length > 0 && { needs }),
    },
  };
  return { usable, errors: placed(errors), warnings: placed(warnings) };
}

/** Parses each recipe once, and keeps the text of those that builds have started with. */
export class Recipes {
  private readonly checked = new WeakMap<RecipeResource['spec'], CheckedRecipe>();
  private readonly annotators = new WeakMap<UsableRecipe, Annotator>();
  private readonly kept = new Map<string, UsableRecipe>();

  constructor(
    private readonly blobs: Blobs,
    private readonly limits: Limits,
  ) {}

  check(spec: RecipeResource['spec']): CheckedRecipe {
    const checked = this.checked.get(spec) ?? checkRecipeSpec(spec, recipeLimitsOf(this.limits));
    this.checked.set(spec, checked);
    return checked;
  }

  /** The steps whose `if` holds for a build; nothing if there are none. */
  selected(recipe: UsableRecipe, build: Build): UsableRecipe | undefined {
    if (!recipe.steps.some((step) => step.if)) return recipe;
    const xml = selectSteps(recipe.xml, occasionOf(build), recipeLimitsOf(this.limits));
    return xml === recipe.xml ? recipe : xml === undefined ? undefined : this.check({ xml }).usable;
  }

  /** The recipe as a build runs it, which for a search is only a part of the selected steps. */
  forBuild(recipe: UsableRecipe, { search }: BuildSpec): UsableRecipe {
    const xml = search && shortenRecipe(recipe.xml, search, recipeLimitsOf(this.limits));
    return (xml && this.check({ xml }).usable) || recipe;
  }

  annotate(recipe: UsableRecipe, attributes: ReadonlyMap<string, string>): string {
    const annotator = this.annotators.get(recipe) ?? annotatorOf(recipe.xml, recipeLimitsOf(this.limits));
    this.annotators.set(recipe, annotator);
    return annotator(attributes);
  }

  async keep(namespace: string, recipe: UsableRecipe): Promise<void> {
    const key = textKey(namespace, recipe.summary.digest);
    await this.blobs.putIfAbsent(key, Buffer.from(recipe.xml));
    this.remember(key, recipe);
  }

  /** A recipe that has been kept; nothing if the blob store has lost it. */
  async load(namespace: string, textDigest: string): Promise<UsableRecipe | undefined> {
    const key = textKey(namespace, textDigest);
    const known = this.kept.get(key);
    if (known) return known;
    const xml = await readText(this.blobs, key);
    const recipe = xml === undefined ? undefined : this.check({ xml }).usable;
    if (recipe) this.remember(key, recipe);
    return recipe;
  }

  private remember(key: string, recipe: UsableRecipe): void {
    this.kept.set(key, recipe);
    if (this.kept.size > REMEMBERED) this.kept.delete(this.kept.keys().next().value as string);
  }
}
