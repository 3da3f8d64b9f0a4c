/** A step's `tests` and `retries`. */
import type { RecipeStep } from '../api/recipe.js';
import { InputError } from '../formats/errors.js';
import { element } from '../formats/xml-write.js';
import { toolOf } from './namespaces.js';
import type { Step } from './parse.js';

/** As one word of an attribute in which the slave expands variables. */
const quoted = (glob: string): string => `"${glob.replace(/["\\]/g, '\\$&')}"`;

export function compileTests({ id, tests, retries, run, dir }: RecipeStep): string[] {
  if (run === undefined && (tests || retries))
    throw new InputError(`step "${id}": ${tests ? 'tests' : 'retries'} is given, but no run`);
  if (tests?.every((glob) => glob.startsWith('!')))
    throw new InputError(`step "${id}": tests only leaves files out; add a glob without !`);
  return [
    tests ? element('bitten:tests', { files: tests.map(quoted).join(' '), dir }) : '',
    retries ? element('bitten:retry', { times: retries }) : '',
  ];
}

export const hasTests = (step: Step | undefined): boolean =>
  step?.commands.some(({ namespace, name }) => toolOf(namespace) === 'bitten' && name === 'tests') ?? false;

/** How many steps run in every shard: those up to the last with `tests`. */
export const sharedStepsOf = (steps: readonly Step[]): number => steps.findLastIndex(hasTests) + 1;
