import { parseDuration } from '../api/durations.js';
import type { RecipeStep } from '../api/recipe.js';
import { InputError, messageOf } from '../formats/errors.js';
import { element, legalText } from '../formats/xml-write.js';
import { isGlob } from './attachments.js';
import { compileCaches } from './caches.js';
import { namespaceOf } from './namespaces.js';
import { badEnvironmentName, interpreterOf, isEnvironmentName } from './script.js';
import { compileTests } from './tests.js';

/**
 * Compiles YAML steps to a Bitten recipe. Step N is on line N, so that what `checkRecipe` says of the result points to
 * the right step. Throws an InputError for a step that cannot be run as written.
 */
export function compileSteps(steps: readonly RecipeStep[]): string {
  return element('build', { 'xmlns:bitten': namespaceOf('bitten') }, steps.map(compileStep).join('\n'));
}

function compileStep(step: RecipeStep): string {
  const { id, description, onerror, always, checkout, download = [], reports = [], attach = [], dir } = step;
  const globDir = dir?.replace(/[*?[]/g, '[$&]');
  const commands = [
    ...compileEnv(step),
    checkout ? compileCheckout(checkout) : '',
    ...download.map(({ from, file, dest }) => element('bitten:download', { from, file, dest })),
    ...compileCaches(step),
    ...compileTests(step),
    compileRun(step),
    ...reports.map(({ format, file }) => element('report', { format, file: under(globDir, file) })),
    ...attach.map((file) => element('attach', { file: under(isGlob(file) ? globDir : dir, file) })),
  ];
  const { branches, tags, events } = step.if ?? {};
  const condition = { 'if-branches': branches?.join(' '), 'if-tags': tags?.join(' '), 'if-events': events?.join(' ') };
  const attributes = { id, description, onerror, always: always ? 'true' : undefined, ...condition };
  return element('step', attributes, commands.join(''));
}

function compileEnv({ id, env = {} }: RecipeStep): string[] {
  // An API server sorts a map's keys, and the same steps must give the same digest in either store.
  return Object.keys(env)
    .sort()
    .map((name) => {
      const value = env[name] ?? '';
      if (!isEnvironmentName(name)) throw new InputError(`step "${id}": env: ${badEnvironmentName(name)}`);
      if (legalText(value) !== value) throw new InputError(`step "${id}": env ${name} holds a control character`);
      return element('bitten:env', { name, value });
    });
}

function compileCheckout({ dir, depth, submodules }: NonNullable<RecipeStep['checkout']>): string {
  return element('bitten:checkout', { dir, depth: depth || undefined, submodules: submodules ? 'true' : undefined });
}

function compileRun({ id, run, shell, dir, timeout }: RecipeStep): string {
  if (run === undefined && shell !== undefined) throw new InputError(`step "${id}": shell is given, but no run`);
  if (run === undefined) return '';
  if (legalText(run) !== run) {
    throw new InputError(`step "${id}": run holds a control character; have the shell make it, as in printf '\\033'`);
  }
  try {
    interpreterOf(run, shell);
  } catch (error) {
    throw new InputError(`step "${id}": ${messageOf(error)}`);
  }
  const seconds = timeout === undefined ? undefined : Math.ceil(parseDuration(timeout) / 1000);
  return element('bitten:run', { script: run, shell, dir, timeout: seconds });
}

/** Joined as text, because the slave's system is not known here and either part may hold variables. */
function under(dir: string | undefined, file: string): string {
  const absolute = /^([/\\]|[A-Za-z]:[/\\]|\$\{basedir\})/.test(file);
  return !dir || absolute ? file : `${dir}${dir.endsWith('/') ? '' : '/'}${file}`;
}
