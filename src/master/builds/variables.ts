import { branchOf, builtRevisionOf, isProposal, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration, ConfigurationSpec } from '../../api/configuration.js';
import type { TargetPlatform } from '../../api/platform.js';
import { LITERAL_VARIABLES } from '../../recipe/interpolate.js';
import type { Step } from '../../recipe/parse.js';
import { absoluteUrl } from '../../sources/location.js';
import { configurationFor } from './trust.js';

export type Combination = Record<string, string>;

/** The master sets these on a recipe's root, or the slave gives them a meaning. */
const RESERVED = new Set([
  'path',
  'revision',
  'config',
  'build',
  'platform',
  'name',
  'form_token',
  'onerror',
  'basedir',
  'xmlns',
]);

/** What is wrong with the first name that cannot be a variable. */
export function variableProblemOf(variables: object = {}): string | undefined {
  for (const name of Object.keys(variables)) {
    if (RESERVED.has(name)) return `${name} cannot be a variable, as Bitten itself gives it a value`;
    if (!/^[A-Za-z_][\w.-]*$/.test(name))
      return `"${name}" cannot be a variable: use letters, digits, _ and dots, and no digit first`;
  }
  return undefined;
}

export function matrixSizeOf({ matrix = {} }: ConfigurationSpec): number {
  return Object.values(matrix).reduce((size, values) => size * new Set(values).size, 1);
}

/** The combinations of the matrix that `exclude` leaves on a platform; without a matrix, one that is empty. */
export function combinationsOf({ matrix = {}, exclude = [] }: ConfigurationSpec, platform?: string): Combination[] {
  let combinations: Combination[] = [{}];
  for (const [name, values] of Object.entries(matrix).sort(([a], [b]) => (a < b ? -1 : 1))) {
    combinations = combinations.flatMap((partial) =>
      [...new Set(values)].map((value) => ({ ...partial, [name]: value })),
    );
  }
  const covers = (pattern: Combination, combination: Combination): boolean =>
    Object.entries(pattern).every(([name, value]) => (name === 'platform' ? platform : combination[name]) === value);
  return combinations.filter((combination) => !exclude.some((pattern) => covers(pattern, combination)));
}

/** A spec leaves out the combination when there is no matrix. */
export const matrixField = (combination?: Combination): Combination | undefined =>
  combination && Object.keys(combination).length > 0 ? combination : undefined;

/** The attributes of the recipe's root, each of which is a `${variable}` for the slave. */
export function attributesOf(
  build: AdmittedBuild,
  configuration?: BuildConfiguration,
  platform?: TargetPlatform,
): Map<string, string> {
  const { spec, status } = build;
  const { source, variables, displayName } = (configuration && configurationFor(configuration, build))?.spec ?? {};
  const root = source ? absoluteUrl(source) : '';
  // A Subversion branch is a directory under the repository's URL.
  const directory = source?.type === 'svn' && spec.branch?.replaceAll('%', '%25');
  const url = directory ? `${root.replace(/\/+$/, '')}/${directory}` : root;
  const chosen = Object.entries({
    ...(spec.trigger === 'bisect' && { bisect: 'true' }),
    ...variables,
    ...spec.matrix,
    ...spec.variables,
  });
  const given = {
    path: source?.path ?? '',
    revision: builtRevisionOf(build),
    config: displayName ?? spec.configuration,
    build: String(status.number),
    platform: platform?.spec.displayName ?? spec.platform ?? '',
    name: status.slave?.name ?? '',
    form_token: formTokenOf(build),
    ...(spec.tag !== undefined && !isProposal(build) && { tag: spec.tag }),
    ...(spec.pullRequest && { pull_request: String(spec.pullRequest.number) }),
    ...(source && { branch: branchOf(build), repository_url: url, repository_type: source.type ?? 'git' }),
  };
  return new Map([...chosen.filter(([name]) => !variableProblemOf({ [name]: '' })), ...Object.entries(given)]);
}

/**
 * The attributes for a slave that looks for `$NAME` in the values of variables too, and takes `$$` for `$`. Only those
 * that a command refers to are escaped, as the same values also reach programs unexpanded, in their environment.
 */
export function escapeLiterals(attributes: ReadonlyMap<string, string>, steps: readonly Step[]): Map<string, string> {
  const isExpanded = (variable: string): boolean =>
    steps.some(({ commands }) =>
      commands.some((command) =>
        [...command.attributes].some(
          ([name, text]) => name !== 'script' && new RegExp(`\\$\\{${variable}[:}]`).test(text),
        ),
      ),
    );
  return new Map(
    [...attributes].map(([name, value]) => {
      const exposed = LITERAL_VARIABLES.has(name) && value.includes('$') && isExpanded(name);
      return [name, exposed ? value.split('$').join('$$') : value];
    }),
  );
}

/** Trac needed it against forged forms. Here the owner's cookie is what counts, so it need not be secret. */
export const formTokenOf = ({ metadata }: AdmittedBuild): string => metadata.uid.replaceAll('-', '').slice(0, 24);
