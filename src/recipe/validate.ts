import { describeProblem, InputError } from '../formats/errors.js';
import type { XmlLimits } from '../formats/xml.js';
import { toolOf } from './namespaces.js';
import { isStep, localName, parseRecipe, type Recipe, type RecipeCommand } from './parse.js';

export interface RecipeLimits extends XmlLimits {
  maxSteps: number;
}

const DEFAULT_MAX_STEPS = 1000;

export interface RecipeCheck {
  /** Only if there are no errors. */
  recipe?: Recipe;
  errors: string[];
  warnings: string[];
}

/** Each message begins with its line. Names and attributes of commands are checked only when they run. */
export function checkRecipe(xml: string, limits: Partial<RecipeLimits> = {}): RecipeCheck {
  try {
    const recipe = parseRecipe(xml, limits);
    const errors = [...errorsOf(recipe, limits.maxSteps ?? DEFAULT_MAX_STEPS)];
    return { ...(errors.length === 0 && { recipe }), errors, warnings: [...warningsOf(recipe)] };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { errors: [error.message], warnings: [] };
  }
}

/** Whether the recipe uses a command that Bitten's own slave lacks. */
export function needsOurSlave(recipe: Recipe): boolean {
  return recipe.steps.some((step) => step.commands.some(isOurCommand));
}

function isOurCommand({ namespace, name, attributes }: RecipeCommand): boolean {
  const tool = toolOf(namespace);
  if (tool === 'git' || tool === 'bitten') return true;
  if (tool === 'hg') return name === 'checkout';
  return namespace === '' && name === 'report' && (attributes.has('format') || !attributes.has('category'));
}

const at = ({ line }: { line: number }, problem: string) => describeProblem(problem, { line });

function* errorsOf({ root, steps }: Recipe, maxSteps: number): Iterable<string> {
  if (localName(root) !== 'build') {
    yield at(root, `the root element must be <build>, not <${root.name}>`);
    return;
  }
  if (root.children.length === 0) yield at(root, 'a recipe needs at least one <step>');
  if (steps.length > maxSteps) yield at(root, `the recipe has ${steps.length} steps, and the limit is ${maxSteps}`);

  for (const child of root.children) {
    if (!isStep(child)) yield at(child, `<build> may hold only <step> elements, not <${child.name}>`);
  }
  for (const { name, children } of root.children.filter(isStep).flatMap((step) => step.children)) {
    if (children[0])
      yield at(children[0], `the command <${name}> may not hold elements, such as <${children[0].name}>`);
  }
  const lines = new Map<string, number>();
  for (const step of steps) {
    if (lines.has(step.id)) yield at(step, `duplicate step id "${step.id}", first used on line ${lines.get(step.id)}`);
    else lines.set(step.id, step.line);
  }
}

function* warningsOf({ steps }: Recipe): Iterable<string> {
  const mentioned = new Set<string>();
  for (const step of steps) {
    if (step.commands.length === 0) yield at(step, `step "${step.id}" has no commands`);
    for (const command of step.commands) {
      const { namespace, name } = command;
      if (namespace === '' && name !== 'report' && name !== 'attach') {
        yield at(command, `<${name}> has no namespace, which only <report> and <attach> can do without`);
      } else if (namespace !== '' && !toolOf(namespace) && !mentioned.has(namespace)) {
        mentioned.add(namespace);
        yield at(command, `unknown namespace ${namespace}: "${name}" runs only on a slave with a plugin for it`);
      }
    }
  }
}
