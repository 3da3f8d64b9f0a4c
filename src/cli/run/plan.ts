/** The builds that a master would make if the working tree's branch were forced. */
import { randomUUID } from 'node:crypto';
import type { AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { EMBEDDED_NAMESPACE } from '../../api/manifests.js';
import { API_VERSION, secretValue } from '../../api/meta.js';
import { InputError } from '../../formats/errors.js';
import { expectationsFrom, isForPlatform, type Expectations } from '../../master/builds/expectations.js';
import { attributesOf, combinationsOf, matrixField, variableProblemOf } from '../../master/builds/variables.js';
import { Matcher } from '../../master/dispatch/matching.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import { holdsFor } from '../../recipe/conditions.js';
import { parseRecipe, type Step } from '../../recipe/parse.js';
import type { SlaveContext } from '../../slave/runtime/setup.js';
import { askGit } from '../embedded/git.js';
import type { Project } from './project.js';

export interface Choices {
  step?: string[];
  var?: Record<string, string>;
  platform?: string;
}

export interface Plan {
  /** One for each combination of the matrix, with the attributes of its recipe's root. */
  builds: { build: AdmittedBuild; variables: Map<string, string> }[];
  steps: Step[];
  env: BuildEnvironment;
  expects: Expectations;
  warnings: string[];
}

/** In milliseconds. */
const RULE_TIME = 1000;

/** The first that this machine matches, or else the first. */
async function platformOf(
  { spec, platforms }: Project,
  properties: ReadonlyMap<string, string>,
  wanted?: string,
): Promise<string | undefined> {
  const { platforms: names = [] } = spec;
  if (wanted !== undefined && names.length > 0 && !names.includes(wanted))
    throw new InputError(`the configuration has no platform ${wanted}, only ${names.join(', ')}`);
  if (wanted !== undefined || names.length < 2) return wanted ?? names[0];
  const matches = await new Matcher(RULE_TIME).match(platforms, properties);
  const fits = (name: string): boolean =>
    matches.some(({ platform, failures }) => platform.metadata.name === name && failures.length === 0);
  return names.find(fits) ?? names[0];
}

/** A step that is asked for by name runs whatever its `if` says. */
function stepsOf({ recipe }: Project, branch: string, wanted: string[] = []): Step[] {
  const ids = recipe.steps.map(({ id }) => id);
  const unknown = wanted.find((id) => !ids.includes(id));
  if (unknown !== undefined) throw new InputError(`the recipe has no step ${unknown}, only ${ids.join(', ')}`);
  if (wanted.length > 0) return recipe.steps.filter(({ id }) => wanted.includes(id));
  return recipe.steps.filter((step) => holdsFor(step.if, { event: 'forced', branch }));
}

/** A secret comes from the caller's variable of the same name, or else from a Secret among the manifests. */
function environmentOf({ spec, secrets }: Project, branch: string, warnings: string[]): BuildEnvironment {
  const env: BuildEnvironment = { variables: {}, secret: [] };
  for (const { name, value = '', valueFrom, if: condition } of spec.env ?? []) {
    if (!holdsFor(condition, { event: 'forced', branch })) continue;
    const reference = valueFrom?.secretKeyRef;
    const holder = secrets.find(({ metadata }) => metadata.name === reference?.name);
    const found = reference ? (process.env[name] ?? (holder && secretValue(holder, reference.key))) : value;
    if (found !== undefined) env.variables[name] = found;
    if (found !== undefined && reference) env.secret.push(name);
    if (found === undefined && !reference?.optional)
      warnings.push(`${name} is not set: a master takes it from the Secret ${reference?.name}; here, export it`);
  }
  return env;
}

export async function planRun(project: Project, choices: Choices, slave: SlaveContext): Promise<Plan> {
  const { name, spec, tree } = project;
  const { var: given = {} } = choices;
  const problem = variableProblemOf(given);
  if (problem) throw new InputError(`--var: ${problem}`);
  const platform = await platformOf(project, slave.properties, choices.platform);
  const branch = askGit(tree, 'branch', '--show-current') ?? '';
  const revision = askGit(tree, 'rev-parse', '--verify', '--quiet', 'HEAD');

  // A variable that is given narrows the matrix, and may take a value that it does not list.
  const chosen = Object.entries(given).filter(([variable]) => Object.hasOwn(spec.matrix ?? {}, variable));
  const matrix = { ...spec.matrix, ...Object.fromEntries(chosen.map(([variable, value]) => [variable, [value]])) };
  const combinations = combinationsOf({ ...spec, matrix }, platform);
  if (combinations.length === 0) throw new InputError(`exclude leaves nothing to build on the platform ${platform}`);

  const metadata = {
    name,
    namespace: EMBEDDED_NAMESPACE,
    uid: randomUUID(),
    resourceVersion: '',
    creationTimestamp: '',
  };
  const source = { ...spec.source, url: spec.source?.url ?? tree };
  const configuration: BuildConfiguration = {
    apiVersion: API_VERSION,
    kind: 'BuildConfiguration',
    metadata,
    spec: { ...spec, source },
  };
  const target = project.platforms.find((each) => each.metadata.name === platform);
  const { attributes } = parseRecipe(project.recipe.xml);
  const builds = combinations.map((combination, index) => {
    const build: AdmittedBuild = {
      apiVersion: API_VERSION,
      kind: 'Build',
      metadata,
      spec: {
        configuration: name,
        platform,
        branch,
        revision,
        matrix: matrixField(combination),
        variables: given,
        trigger: 'forced',
      },
      status: {
        number: index + 1,
        phase: 'Running',
        slave: { name: slave.options.name, properties: {}, owner: '', features: ['cancel', 'steps'] },
      },
    };
    return { build, variables: new Map([...attributes, ...attributesOf(build, configuration, target)]) };
  });

  const warnings: string[] = [];
  const expected = project.expectedFailures.filter((entry) => isForPlatform(entry, platform));
  return {
    builds,
    steps: stepsOf(project, branch, choices.step),
    env: { ...environmentOf(project, branch, warnings), expectedFailures: expected.map(({ test }) => test) },
    expects: expectationsFrom(expected),
    warnings,
  };
}
