/**
 * Which builds a developer may ask for. A trusted build runs code with Secrets and on any platform, so that code must be
 * what the configuration watches. A repeat is judged as if it were asked for anew, whoever asked for the first.
 */
import { combinationKey, eventOf, isProposal, isTrusted, type Build, type BuildSpec } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { anyGlobMatcher } from '../../formats/glob.js';
import { secretsInUrl } from '../../formats/url-secrets.js';
import { holdsFor } from '../../recipe/conditions.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Store } from '../../store/store.js';
import type { Caller } from '../auth/auth.js';
import { locate, openSource, type OpenSource } from '../builds/repositories.js';
import { combinationsOf } from '../builds/variables.js';
import { changesVariables } from '../history/comparable.js';
import { HttpError } from '../http.js';

interface Parts {
  store: Store;
  sources: Sources;
}

/** While the branch is still to be looked up, it may turn out to be any. */
export function getsSecrets({ spec: { env = [], source } }: BuildConfiguration, spec: BuildSpec): boolean {
  if (!isTrusted({ spec })) return false;
  if (source?.checkoutSecretRef || secretsInUrl(source?.url).length > 0) return true;
  const event = eventOf(spec);
  const occasion = isProposal({ spec }) ? { event } : { event, branch: spec.branch, tag: spec.tag };
  const isAnyBranch = source && spec.branch === undefined && spec.tag === undefined && !isProposal({ spec });
  return env.some(
    ({ valueFrom, if: only }) =>
      valueFrom && holdsFor(isAnyBranch && only?.branches ? { events: only.events } : only, occasion),
  );
}

/** Picking a combination that the matrix has is no choice of variables. */
function choosesVariables(configuration: BuildConfiguration, spec: BuildSpec): boolean {
  const combinations = combinationsOf(configuration.spec, spec.platform).map(combinationKey);
  const isOwnMatrix = !spec.matrix || combinations.includes(combinationKey(spec.matrix));
  return !isOwnMatrix || changesVariables(spec, configuration);
}

const steersSecrets = (configuration: BuildConfiguration, spec: BuildSpec): boolean =>
  getsSecrets(configuration, spec) && choosesVariables(configuration, spec);

async function isWatchedTag({ source, repository }: OpenSource, { tag, revision }: BuildSpec): Promise<boolean> {
  if (!source.tags?.length) return false;
  const watches = anyGlobMatcher(source.tags);
  return (await repository.tags()).some(
    ({ name, head }) => watches(name) && name === (tag ?? name) && head === (revision ?? head),
  );
}

/** A branch's name counts too, whatever the revision: `if` gives Secrets by it. */
async function isWatched(open: OpenSource, spec: BuildSpec): Promise<boolean> {
  const { branch, revision } = spec;
  if (spec.tag !== undefined) return isWatchedTag(open, spec);
  if (branch && !(await open.repository.branches(open.source.branches)).some(({ name }) => name === branch))
    return false;
  if (revision === undefined) return true;
  for (const wanted of branch ? [{ branch, revision }, { revision }] : [{ revision }]) {
    const found = await locate(open, wanted);
    // A name, unlike a full id, could mean another commit by the time that the build is admitted.
    if (typeof found === 'object' && !found.offBranch) return found.commit.revision === revision;
  }
  return isWatchedTag(open, spec);
}

async function buildsWatchedCode(parts: Parts, configuration: BuildConfiguration, spec: BuildSpec): Promise<boolean> {
  // The master builds a pull request unasked, and a try is not trusted.
  if (isProposal({ spec }) || (!spec.branch && spec.revision === undefined && spec.tag === undefined)) return true;
  const now = Date.now();
  try {
    const open = await openSource(parts, configuration);
    if (!open) return false;
    // Only the leader polls, so this replica's clone may be behind, or not there yet.
    const known = await isWatched(open, spec).catch((error: unknown) => {
      if (!(error instanceof SourceError)) throw error;
    });
    if (known) return true;
    await open.repository.refresh(now);
    return await isWatched(open, spec);
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    const why = `The repository cannot be read, so only an admin may name a branch or revision now: ${error.message}`;
    throw new HttpError(403, why);
  }
}

/** `specs` differ only in their platform and combination. */
export async function assertMayBuild(
  parts: Parts,
  configuration: BuildConfiguration,
  specs: readonly BuildSpec[],
  caller: Caller | undefined,
): Promise<void> {
  const [first] = specs;
  if (caller?.role === 'admin' || !first) return;
  if (!(await buildsWatchedCode(parts, configuration, first))) {
    const what = first.tag ?? [first.branch, first.revision?.slice(0, 12)].filter(Boolean).join(' at ');
    const { name } = configuration.metadata;
    throw new HttpError(
      403,
      `Only an admin may build ${what}, as that is no branch or tag that ${name} watches, nor on one`,
    );
  }
  if (specs.some((spec) => steersSecrets(configuration, spec)))
    throw new HttpError(
      403,
      'Only an admin may choose the variables of a build that gets Secrets, or repeat such a build',
    );
}

/** For a page, which cannot wait for the repository: whether a developer's repeat would pass, by what is known. */
export function seemsRepeatable(configuration: BuildConfiguration, { spec, status }: Build): boolean {
  if (steersSecrets(configuration, spec)) return false;
  const { source } = configuration.spec;
  if (isProposal({ spec })) return true;
  if (spec.tag !== undefined) return anyGlobMatcher(source?.tags ?? [])(spec.tag);
  if (!source) return !spec.branch && spec.revision === undefined;
  const watched = source.branches?.length
    ? source.branches
    : configuration.status?.queued?.branches.map(({ name }) => name);
  return !status?.offBranch && (!spec.branch || anyGlobMatcher(watched ?? [])(spec.branch));
}
