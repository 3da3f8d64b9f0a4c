import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Draft } from '../api/kinds.js';
import { parseManifests } from '../api/manifests.js';
import { Label } from '../api/meta.js';
import type { TargetPlatform } from '../api/platform.js';
import { recipeSpecOf } from '../controllers/build/admission.js';
import { specProblemsOf } from '../controllers/configuration/checks.js';
import { plural } from '../formats/clip.js';
import { describeProblem } from '../formats/errors.js';
import { decodeDocument } from '../formats/text.js';
import { loginProblemOf } from '../master/auth/logins.js';
import { checkRecipeSpec, recipeLimitsOf } from '../master/builds/recipes.js';
import { variableProblemOf } from '../master/builds/variables.js';
import { invalidRules } from '../master/dispatch/matching.js';
import { DEFAULT_LIMITS } from '../master/limits.js';
import { machineProperties, parseSlaveConfig } from '../slave/config.js';
import { describeFailure, manifestFilesOf } from './embedded/files.js';
import { findProjectFile } from './embedded/project-file.js';

interface Findings {
  errors: string[];
  warnings: string[];
  /** Of a recipe. */
  steps?: number;
  /** Of a slave configuration. */
  properties?: Record<string, string>;
}

type Problem = [path: string[], problem: string];

const RECIPE_LIMITS = recipeLimitsOf(DEFAULT_LIMITS);

function checkRecipeFile(text: string): Findings {
  const { usable, errors, warnings } = checkRecipeSpec(recipeSpecOf(text), RECIPE_LIMITS);
  return { errors, warnings, steps: usable?.steps.length };
}

function checkSlaveConfig(text: string): Findings {
  const { properties, warnings } = parseSlaveConfig(text);
  return { errors: [], warnings, properties: Object.fromEntries([...machineProperties(), ...properties]) };
}

function untrustedWarningOf({ allowUntrusted, pod }: TargetPlatform['spec']): string | undefined {
  if (!allowUntrusted) return undefined;
  if (!pod) return "with allowUntrusted and no pod, a stranger's code can read the slaves' logins and files";
  const hasSecrets = /"(secret|secretKeyRef|secretRef|serviceAccountName)":/.test(JSON.stringify(pod.template ?? {}));
  return hasSecrets
    ? "with allowUntrusted, a stranger's code can read the Secrets and tokens of pod.template"
    : undefined;
}

/** What the schema lets through but the master would not: it shows as Ready=False. */
function problemsOf(resource: Draft): { errors: Problem[]; warnings?: Problem[] } {
  const at = (path: string[], problems: (string | undefined)[]): Problem[] =>
    problems.flatMap((problem): Problem[] => (problem ? [[path, problem]] : []));
  switch (resource.kind) {
    case 'Recipe': {
      const { errors, warnings } = checkRecipeSpec(resource.spec, RECIPE_LIMITS);
      const field = resource.spec.xml === undefined ? 'steps' : 'xml';
      const within = (messages: string[]): Problem[] =>
        at(
          ['spec', field],
          messages.map((message) => `in spec.${field}, ${message}`),
        );
      return { errors: within(errors), warnings: within(warnings) };
    }
    case 'TargetPlatform':
      return {
        errors: invalidRules(resource.spec.rules).map(([index, problem]) => [
          ['spec', 'rules', String(index)],
          problem,
        ]),
        warnings: at(['spec', 'allowUntrusted'], [untrustedWarningOf(resource.spec)]),
      };
    case 'BuildConfiguration':
      return {
        errors: specProblemsOf(resource.spec, DEFAULT_LIMITS).map(([path, problem]) => [['spec', ...path], problem]),
        warnings: at(
          ['spec'],
          [resource.spec.platforms?.length ? undefined : 'it has no platform, so it builds nothing'],
        ),
      };
    case 'Build':
      return { errors: at(['spec', 'variables'], [variableProblemOf(resource.spec.variables)]) };
    case 'Secret':
      return {
        errors: at([], [resource.metadata.labels?.[Label.role] === undefined ? undefined : loginProblemOf(resource)]),
      };
    default:
      return { errors: [] };
  }
}

function checkManifests(text: string): Findings {
  const { manifests, errors, warnings } = parseManifests(text);
  if (manifests.length + errors.length + warnings.length === 0) errors.push('it is empty');
  const defined = new Set<string>();
  for (const manifest of manifests) {
    const what = `${manifest.resource.kind} ${manifest.resource.metadata.name}`;
    const word = ([path, problem]: Problem): string =>
      describeProblem(`${what}: ${problem}`, { line: manifest.lineOf(path) });
    const found = problemsOf(manifest.resource);
    errors.push(...found.errors.map(word), ...(defined.has(what) ? [word([[], 'it is defined twice'])] : []));
    warnings.push(...(found.warnings ?? []).map(word));
    defined.add(what);
  }
  return { errors, warnings };
}

/** By the file's ending where that tells, and otherwise by how it begins. */
function checkerFor(file: string, text: string): (text: string) => Findings {
  if (/\.(ini|cfg|conf)$/i.test(file)) return checkSlaveConfig;
  if (/\.xml$/i.test(file) || text.trimStart().startsWith('<'))
    return (xml) =>
      xml.trimStart().startsWith('<')
        ? checkRecipeFile(xml)
        : { errors: ['line 1: a recipe must begin with <build>'], warnings: [] };
  if (/^(steps\s*:|-\s+\{?\s*id\s*:)/m.test(text) && !/^kind\s*:/m.test(text)) return checkRecipeFile;
  return !/\.(ya?ml|json)$/i.test(file) && /^\[[^\]]+\]/m.test(text) ? checkSlaveConfig : checkManifests;
}

async function checkFile(file: string): Promise<Findings> {
  try {
    const text = decodeDocument(await readFile(file));
    return checkerFor(file, text)(text);
  } catch (error) {
    return { errors: [describeFailure(error)], warnings: [] };
  }
}

async function check(places: string[], { json }: { json?: boolean }): Promise<void> {
  const results = [];
  for (const place of places.length > 0 ? places : [findProjectFile('name the files to check')]) {
    const found = await manifestFilesOf(place).catch(() => []);
    for (const file of found.length > 0 ? found : [place]) {
      const findings = await checkFile(file);
      results.push({ file, valid: findings.errors.length === 0, ...findings });
    }
  }
  if (json) console.log(JSON.stringify(results, null, 2));
  for (const { file, valid, errors, warnings, steps } of json ? [] : results) {
    for (const error of errors) console.log(`${file}: error: ${error}`);
    for (const warning of warnings) console.log(`${file}: warning: ${warning}`);
    if (valid) console.log(`${file}: valid${steps === undefined ? '' : `, ${plural(steps, 'step')}`}`);
  }
  if (results.some(({ valid }) => !valid)) process.exitCode = 1;
}

export function register(program: Command): void {
  program
    .command('check')
    .description('Validate recipes, manifests and slave configurations; exits with 1 if any is invalid')
    .argument('[file...]', 'files, or directories of manifests (default: the nearest bitten.yaml)')
    .option('--json', 'print a list of {file, valid, errors, warnings}')
    .action(check);
}
