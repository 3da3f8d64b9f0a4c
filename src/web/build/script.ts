/** What a step ran, from the recipe that the build has kept, and how to run it again by hand. */
import { isTrusted, recipeIndexesOf, type AdmittedBuild, type BuildSpec } from '../../api/build.js';
import type { BuildConfiguration, ConfigurationSpec } from '../../api/configuration.js';
import { secretValue } from '../../api/meta.js';
import { clip } from '../../formats/clip.js';
import { secretsInUrl } from '../../formats/url-secrets.js';
import { Memo } from '../../master/memo.js';
import { toolOf } from '../../recipe/namespaces.js';
import type { RecipeCommand, Step } from '../../recipe/parse.js';
import { html, type Content } from '../html.js';
import { configurationOf, type PageRequest } from '../page-request.js';

export interface StepScript {
  /** Whole, which that of the status may not be. */
  id: string;
  /** With secrets masked. */
  text: string;
  /** Where it ran, from the build's directory. */
  dir?: string;
  /** It does more than check out, which is all that `bitten run` leaves out. */
  runsLocally: boolean;
}

const LONGEST_SCRIPT = 20_000;
const MASK = '***';
/** A live page asks every second, and reading a Secret is a request to the cluster. */
const scripts = new Memo<StepScript>(2_000_000);

const isOurs = ({ namespace, name }: RecipeCommand, ...names: string[]): boolean =>
  toolOf(namespace) === 'bitten' && names.includes(name);

function textOf(command: RecipeCommand): string {
  const { namespace, name, attributes } = command;
  if (isOurs(command, 'run')) return attributes.get('script')?.trimEnd() ?? '';
  const shown = [...attributes].map(([key, value]) => ` ${key}="${/password|secret|token/i.test(key) ? MASK : value}"`);
  return `<${[toolOf(namespace), name].filter(Boolean).join(':')}${shown.join('')}/>`;
}

/** A script as a rule names a secret's variable, but someone may have written the value itself. */
export function scriptOf({ commands }: Step, secrets: string[]): string {
  // Our other commands, and those without a namespace, only prepare a step or collect what it left.
  const runs = commands.filter((command) =>
    toolOf(command.namespace) === 'bitten' ? isOurs(command, 'run', 'checkout', 'download') : command.namespace !== '',
  );
  const values = secrets.map((secret) => secret.trim()).filter(Boolean);
  const text = values
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, MASK), runs.map(textOf).join('\n'));
  const masked = text
    .replace(/(:\/\/[^\s/:@]*:)(?!\$)[^\s/@]+@/g, `$1${MASK}@`)
    .replace(/(--password[= ])(?!["']?\$)(?:"[^"\n]*"|'[^'\n]*'|[^\s"]+)/g, `$1${MASK}`);
  return clip(masked, LONGEST_SCRIPT);
}

async function secretsOf({ parts }: PageRequest, { metadata, spec }: BuildConfiguration): Promise<string[]> {
  const values = (spec.env ?? []).map(async ({ valueFrom }) => {
    const secret = valueFrom && (await parts.store.get('Secret', metadata.namespace, valueFrom.secretKeyRef.name));
    return (secret && secretValue(secret, valueFrom.secretKeyRef.key)) ?? '';
  });
  return [...(await Promise.all(values)), ...secretsInUrl(spec.source?.url)];
}

/** Nothing once the configuration is gone, as its secrets cannot be masked then. */
export async function stepScript(
  visit: PageRequest,
  build: AdmittedBuild,
  index: number,
): Promise<StepScript | undefined> {
  const { recipe, steps = [] } = build.status;
  const [configuration, id] = [configurationOf(visit, build), steps[index]?.id];
  if (!recipe || !configuration) return undefined;
  const key = `${build.metadata.uid} ${recipe.digest} ${index} ${id}`;
  const known = scripts.get(visit.namespace, key);
  if (known) return known;
  const planned = (await visit.parts.recipes.load(visit.namespace, recipe.digest))?.steps ?? [];
  const step = planned.find((each) => each.id === id) ?? planned[recipeIndexesOf(steps)[index] ?? -1];
  if (!step) return undefined;
  const runs = step.commands.filter((command) => !isOurs(command, 'checkout', 'env'));
  // What is masked in a stranger's own recipe would tell them which of their guesses is a secret.
  const isTheirs = !isTrusted(build) && configuration.spec.recipe.path !== undefined;
  const script = {
    id: step.id,
    text: scriptOf(step, isTheirs ? [] : await secretsOf(visit, configuration)),
    dir: runs.map(({ attributes }) => attributes.get('dir')).find((dir) => dir && !dir.includes('$')),
    runsLocally: runs.length > 0,
  };
  scripts.set(visit.namespace, key, script, 200 + script.text.length);
  return script;
}

export const scriptBlock = (script: StepScript | undefined): Content =>
  script?.text &&
  html`<pre class="script" tabindex="0" role="group" aria-label="Script of ${script.id}">${script.text}</pre>`;

const quoted = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) && !word.startsWith('=') ? word : `'${word.replaceAll("'", `'\\''`)}'`;

/** For a POSIX shell. A recipe in the repository comes without its configuration, so it is given all variables. */
export function localCommand(step: string, spec: BuildSpec, { recipe, variables }: ConfigurationSpec): string {
  const option = (name: string, value: string): string[] =>
    value.startsWith('-') ? [`${name}=${value}`] : [name, value];
  const values = { ...(recipe.path !== undefined && variables), ...spec.matrix, ...spec.variables };
  return [
    ...['bitten', 'run'],
    ...(recipe.path === undefined
      ? option('--configuration', spec.configuration)
      : [recipe.path.replace(/^\/+/, '').replace(/^-/, './-')]),
    ...option('--step', step),
    ...Object.entries(values).flatMap(([name, value]) => option('--var', `${name}=${value}`)),
  ]
    .map(quoted)
    .join(' ');
}

/** The button is shown by a script. Without one, a click selects the whole command. */
export function commandToCopy(visit: PageRequest, build: AdmittedBuild, script: StepScript | undefined): Content {
  const configuration = configurationOf(visit, build);
  if (!configuration || !script?.runsLocally) return undefined;
  return html`<p class="command"><span class="muted">Run it locally</span>
    <code>${localCommand(script.id, build.spec, configuration.spec)}</code><button type="button" class="copy">Copy</button></p>`;
}
