/** Looks up, once, all that a build takes from its repository, so that any replica can run it from then on. */
import {
  branchOf,
  isProposal,
  shortRevision,
  type AdmittedBuild,
  type BuildSpec,
  type BuildStatus,
  type Commit,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import { RecipeSpecSchema, type RecipeResource } from '../../api/recipe.js';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { decodeDocument } from '../../formats/text.js';
import { parseYaml } from '../../formats/yaml.js';
import { parseExpectedFailures } from '../../master/builds/expectations.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { findRevision, locate, openSource, type Located, type OpenSource } from '../../master/builds/repositories.js';
import { commitForStatus } from '../../master/builds/status.js';
import type { Outcome } from '../../master/builds/transitions.js';
import { combinationsOf, matrixField, variableProblemOf } from '../../master/builds/variables.js';
import { lastBuiltOnBranch } from '../../master/history/branch.js';
import { changesVariables } from '../../master/history/comparable.js';
import { seriesOfBuild, type History } from '../../master/history/history.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import { textKey } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import { admitProposal } from './proposals.js';

interface Parts {
  store: Store;
  blobs: Blobs;
  history: History;
  recipes: Recipes;
  sources: Sources;
}

export interface Admission {
  /** With what was left out filled in. */
  spec: BuildSpec;
  fields: Partial<BuildStatus>;
  /** If the build cannot ever run. */
  outcome?: Outcome;
}

const COUNTED_CHANGES = 1000;
const SHOWN_CHANGES = 20;
const SHOWN_AUTHORS = 50;

/** Throws a SourceError while the repository is away. */
export async function admit(parts: Parts, build: AdmittedBuild, configuration: BuildConfiguration): Promise<Admission> {
  const platform = build.spec.platform ?? configuration.spec.platforms?.[0];
  const spec = {
    ...build.spec,
    platform,
    matrix: build.spec.matrix ?? matrixField(combinationsOf(configuration.spec, platform)[0]),
  };
  const problem = variableProblemOf(spec.variables) ?? variableProblemOf(spec.matrix);
  if (problem) return { spec, fields: {}, outcome: { phase: 'Errored', reason: 'InvalidSpec', message: problem } };
  const queuedAt = new Date().toISOString();
  const otherVariables = spec.variables && changesVariables(spec, configuration);
  const open = await openSource(parts, configuration);
  const kinds = [spec.pullRequest, spec.try, spec.tag].filter((kind) => kind !== undefined).length;
  if (kinds > 0 && (kinds > 1 || spec.branch || !open || (open.source.type ?? 'git') !== 'git')) {
    const message = 'A build has at most one of branch, tag, pullRequest and try, and the last three need a git source';
    return { spec, fields: {}, outcome: { phase: 'Errored', reason: 'InvalidSpec', message } };
  }
  if (!open)
    return {
      spec,
      fields: { queuedAt, otherVariables, tip: true, shortRevision: spec.revision && shortRevision(spec.revision) },
    };

  if (isProposal(build) || spec.tag !== undefined) {
    const known = { ...build, spec, status: { ...build.status, queuedAt, otherVariables } };
    return isProposal(build)
      ? admitChange(parts, known, configuration, open)
      : admitTag(parts, known, configuration, open);
  }

  const found = await locate(open, spec);
  if (typeof found === 'string') {
    const message =
      spec.trigger === 'forced' ? found : `${found}: it has vanished, as by a force-push or with its branch`;
    return { spec, fields: {}, outcome: { phase: 'Errored', reason: 'RevisionNotFound', message } };
  }
  const { branch, commit } = found;
  const complete = { ...spec, branch, revision: spec.revision ?? commit.revision };
  // A commit that was the newest when it was queued may have a successor by now, which is still too young to build.
  const tip = spec.trigger === 'commit' && !configuration.spec.buildAll ? true : found.tip && spec.trigger !== 'bisect';
  const located = {
    queuedAt,
    tip,
    otherVariables,
    offBranch: found.offBranch || undefined,
    ...describeCommit(commit),
  };
  const changes = await changesOf(
    parts,
    { ...build, spec: complete, status: { ...build.status, ...located } },
    configuration,
    open,
    found,
  );
  const fields = { ...located, ...describeChanges(changes ?? [commit]) };
  return withFiles(parts, configuration, open, { spec: complete, fields });
}

const describeCommit = (commit: Commit): Partial<BuildStatus> => ({
  commit: commitForStatus(commit, 1000),
  shortRevision: shortRevision(commit.revision),
});

async function admitChange(
  parts: Pick<Parts, 'blobs' | 'history' | 'recipes'>,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
  open: OpenSource,
): Promise<Admission> {
  const { spec, status } = build;
  const proposal = await admitProposal(parts, build, configuration, open);
  if ('phase' in proposal) return { spec, fields: {}, outcome: proposal };
  const { commit, changes, merge, outcome } = proposal;
  const fields = { ...status, ...describeCommit(commit), ...describeChanges(changes), merge };
  return outcome ? { spec, fields, outcome } : withFiles(parts, configuration, open, { spec, fields });
}

async function admitTag(
  parts: Pick<Parts, 'blobs' | 'history' | 'recipes'>,
  { spec, status }: AdmittedBuild,
  configuration: BuildConfiguration,
  open: OpenSource,
): Promise<Admission> {
  const commit = await findRevision(open, spec.revision ?? `refs/tags/${spec.tag}`);
  if (!commit) {
    const message = `The repository has no tag ${spec.tag}${spec.revision ? ` at ${spec.revision}` : ''}`;
    return { spec, fields: {}, outcome: { phase: 'Errored', reason: 'RevisionNotFound', message } };
  }
  await parts.history.learnAncestry(keyOf(configuration), open.repository, '', commit);
  const fields = { ...status, ...describeCommit(commit), ...describeChanges([commit]) };
  return withFiles(parts, configuration, open, {
    spec: { ...spec, revision: spec.revision ?? commit.revision },
    fields,
  });
}

async function withFiles(
  parts: Pick<Parts, 'blobs' | 'recipes'>,
  configuration: BuildConfiguration,
  open: OpenSource,
  { spec, fields }: Admission,
): Promise<Admission> {
  const at = { revision: fields.merge?.revision ?? fields.commit?.revision ?? '', branch: spec.branch };
  try {
    return { spec, fields: { ...fields, ...(await readFiles(parts, configuration, open, at)) } };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { spec, fields, outcome: { phase: 'Failed', reason: 'RecipeInvalid', message: error.message } };
  }
}

/** The revisions since the last that was built; nothing if the build stands for its own revision alone. */
async function changesOf(
  { history }: Pick<Parts, 'history'>,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
  { source, repository }: OpenSource,
  { branch, commit }: Located,
): Promise<Commit[] | undefined> {
  const graph = await history.learnAncestry(keyOf(configuration), repository, branch, commit);
  if ((configuration.spec.buildAll && build.spec.trigger === 'commit') || build.spec.trigger === 'bisect')
    return undefined;
  const own = lastBuiltOnBranch(build, history.buildsOf(seriesOfBuild(build), 'running', 'finished'), graph);
  if (own === commit.revision) return [];
  // A branch's first build has what the main branch lacks.
  const [main] = own ? [] : await repository.branches(source.branches);
  const after = own ?? (main && main.name !== branchOf(build) && source.type !== 'svn' ? main.head : undefined);
  if (after === undefined) return undefined;
  const { path, paths } = source;
  return repository.history({ head: commit.revision, branch, path, paths, after, limit: COUNTED_CHANGES });
}

function describeChanges(changes: Commit[]): Partial<BuildStatus> {
  const authors = new Set(
    changes.map(({ author, email }) => clip(author, 80) + (email ? ` <${clip(email, 120)}>` : '')),
  );
  return {
    changes: changes
      .slice(0, SHOWN_CHANGES)
      .map((commit) => commitForStatus({ ...commit, message: commit.message.split('\n', 1)[0] ?? '' }, 120)),
    changeCount: changes.length,
    authors: [...authors].slice(0, SHOWN_AUTHORS),
  };
}

/** A recipe file is Bitten's XML, or YAML with `steps` as in a Recipe's spec. */
export function recipeSpecOf(text: string): RecipeResource['spec'] {
  if (text.trimStart().startsWith('<')) return { xml: text };
  const [document] = parseYaml(text);
  const { value } = document ?? {};
  const isManifest = typeof value === 'object' && value !== null && 'kind' in value && 'spec' in value;
  const spec: unknown = Array.isArray(value) ? { steps: value } : isManifest ? value.spec : value;
  const [violation] = violationsOf(RecipeSpecSchema, spec);
  if (!violation) return spec as RecipeResource['spec'];
  const path = Array.isArray(value) ? violation.path.slice(1) : [...(isManifest ? ['spec'] : []), ...violation.path];
  throw new InputError(formatViolation(violation), { line: document?.lineOf(path) });
}

async function readFiles(
  parts: Pick<Parts, 'blobs' | 'recipes'>,
  { metadata, spec }: BuildConfiguration,
  { repository }: OpenSource,
  { revision, branch }: { revision: string; branch?: string },
): Promise<Partial<BuildStatus>> {
  const { recipes, blobs } = parts;
  async function read<T>(path: string, parse: (text: string) => T): Promise<T | undefined> {
    const bytes = await repository.readFile(revision, path, branch);
    try {
      return bytes && parse(decodeDocument(bytes));
    } catch (error) {
      throw error instanceof InputError ? error.inFile(path) : error;
    }
  }
  const fields: Partial<BuildStatus> = {};
  const { path } = spec.recipe;
  if (path !== undefined) {
    const checked = await read(path, (text) => recipes.check(recipeSpecOf(text)));
    if (!checked?.usable)
      throw new InputError(checked?.errors.join('; ') ?? `revision ${shortRevision(revision)} has no such file`, {
        file: path,
      });
    await recipes.keep(metadata.namespace, checked.usable);
    fields.recipe = checked.usable.summary;
  }
  // A revision from before the list was begun expects no failure.
  const expected =
    spec.expectedFailuresFile === undefined ? undefined : await read(spec.expectedFailuresFile, parseExpectedFailures);
  if (expected) {
    fields.expectedFailuresDigest = digest(expected, 32);
    await blobs.putIfAbsent(
      textKey(metadata.namespace, fields.expectedFailuresDigest),
      Buffer.from(JSON.stringify(expected)),
    );
  }
  return fields;
}
