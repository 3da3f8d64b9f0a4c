/** Turns Bitten's configurations, platforms and rules into resources. Whatever is amiss is kept, with a warning. */
import type { ConfigurationSpec, Source } from '../api/configuration.js';
import type { CustomKind, CustomResources } from '../api/kinds.js';
import { API_VERSION } from '../api/meta.js';
import { legalName } from '../api/names.js';
import type { Rule } from '../api/platform.js';
import { messageOf } from '../formats/errors.js';
import { compilePythonRegex } from '../formats/python-regex.js';
import { checkRecipe } from '../recipe/validate.js';
import type { TableRow } from './database.js';
import type { TracEnvironment } from './environment.js';
import type { TracRepository } from './repository.js';

export interface ImportedManifest {
  apiVersion: string;
  kind: CustomKind;
  metadata: { name: string };
  spec: object;
}
type Warn = (message: string) => void;
type Named<T> = T & { resourceName: string };
type Config = Named<TableRow<'bitten_config'>>;
type Platform = Named<TableRow<'bitten_platform'>>;

/** Each resource comes before those that refer to it. */
export function toManifests(
  { settings, tables }: TracEnvironment,
  repository: TracRepository,
  warn: Warn,
): ImportedManifest[] {
  const configs = withNames(tables.bitten_config, ({ name }) => name);
  const platforms = withNames(tables.bitten_platform, ({ config, name }) => `${config}-${name}`);
  const queueing = queueSettings(settings, warn);

  const manifests = platforms.map((platform) => {
    const warnOf = (problem: string) => warn(`TargetPlatform ${platform.resourceName}: ${problem}`);
    const { id, config, name } = platform;
    const twin = platforms.find((other) => other.config === config && other.name === name);
    if (twin !== platform)
      warnOf(`${twin?.resourceName} is also called "${name}", so \${platform} is the same in both`);
    if (!configs.some((other) => other.name === config)) warnOf(`its configuration, "${config}", no longer exists`);
    const rules = tables.bitten_rule.filter((rule) => rule.id === id).map((rule) => toRule(rule, warnOf));
    return manifest('TargetPlatform', platform.resourceName, { displayName: name, rules });
  });

  for (const config of configs) {
    const { resourceName, recipe } = config;
    const own = platforms.filter((platform) => platform.config === config.name);
    for (const problem of problemsOf(config, own)) warn(`BuildConfiguration ${resourceName}: ${problem}`);
    if (recipe.trim()) manifests.push(manifest('Recipe', resourceName, { xml: recipe }));
    manifests.push(manifest('BuildConfiguration', resourceName, { ...toSpec(config, own, repository), ...queueing }));
  }
  return manifests;
}

function manifest<K extends CustomKind>(kind: K, name: string, spec: CustomResources[K]['spec']): ImportedManifest {
  return { apiVersion: API_VERSION, kind, metadata: { name }, spec };
}

const isActive = ({ active }: Config) => Number(active) !== 0;

function toSpec(config: Config, platforms: Platform[], repository: TracRepository): ConfigurationSpec {
  return {
    active: isActive(config) && config.recipe.trim() !== '',
    displayName: config.name,
    ...(config.label && { label: config.label }),
    ...(config.description && { description: config.description }),
    source: toSource(config, repository),
    recipe: { name: config.resourceName },
    platforms: platforms.map(({ resourceName }) => resourceName),
  };
}

function toSource({ path, min_rev, max_rev }: Config, repository: TracRepository): Source {
  // Trac writes a Mercurial revision as NUMBER:HASH, and the number differs from clone to clone.
  const revision = (written: string) => (repository.type === 'hg' ? written.replace(/^\d+:/, '') : written);
  return {
    ...repository,
    ...(path && { path }),
    ...(min_rev && { minRevision: revision(min_rev) }),
    ...(max_rev && { maxRevision: revision(max_rev) }),
  };
}

function* problemsOf(config: Config, platforms: Platform[]): Iterable<string> {
  if (!config.recipe.trim()) {
    yield `its recipe is empty, so it is inactive; add a Recipe named ${config.resourceName} before you activate it`;
  } else {
    if (!isActive(config)) yield 'it was inactive in Trac, and stays so';
    const { errors, warnings } = checkRecipe(config.recipe);
    yield* errors.map((error) => `its recipe cannot run until it is corrected: ${error}`);
    yield* warnings.map((warning) => `in its recipe: ${warning}`);
  }
  if (platforms.length === 0) yield 'it has no platform, so it builds nothing';
}

/** A rule that cannot hold is kept, because without it the platform would match slaves that it never did. */
function toRule({ propname, pattern }: TableRow<'bitten_rule'>, warn: Warn): Rule {
  if (!propname) warn('a rule names no property, so no slave matches');
  try {
    compilePythonRegex(pattern);
  } catch (error) {
    warn(`no slave matches until the rule for "${propname}" is corrected: ${messageOf(error)}`);
  }
  return { property: propname || '(none)', pattern };
}

/** Bitten has these once for all configurations. */
function queueSettings(settings: Map<string, string>, warn: Warn): Partial<ConfigurationSpec> {
  const buildAll = /^(yes|true|enabled|on|1)$/i.test(settings.get('bitten.build_all') ?? '');
  const wait = settings.get('bitten.stabilize_wait') || '0';
  if (!/^\d+$/.test(wait)) warn(`stabilize_wait is "${wait}", not a number of seconds, and is left out`);
  return { ...(buildAll && { buildAll }), ...(/^0*[1-9]\d*$/.test(wait) && { stabilizeWait: `${Number(wait)}s` }) };
}

/** Gives each row a distinct, legal name close to the one that it wants. A name that is legal already is kept. */
function withNames<T>(rows: T[], wantedBy: (row: T) => string): Named<T>[] {
  const reserved = new Set(rows.map(wantedBy));
  const taken = new Set<string>();
  return rows.map((row) => {
    const wanted = wantedBy(row);
    const stem = legalName(wanted) === wanted ? wanted : simplify(wanted);
    let name = stem;
    for (let count = 2; taken.has(name) || (name !== wanted && reserved.has(name)); count++) {
      name = legalName(`${stem}-${count}`);
    }
    taken.add(name);
    return { ...row, resourceName: name };
  });
}

function simplify(text: string): string {
  const words = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .match(/[a-z0-9]+(\.[a-z0-9]+)*/g);
  return legalName(words?.join('-') ?? text);
}
