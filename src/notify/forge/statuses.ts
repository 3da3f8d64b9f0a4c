/** The statuses that a commit should have. They follow from all its results, in whatever order those came. */
import type { Phase } from '../../api/build.js';
import { variantContextOf, wholeContextOf } from '../../forges/contexts.js';
import { firstFew } from '../../formats/clip.js';
import { isOpen, NOTHING_TO_BUILD, standing, subjectOf, type Result } from './results.js';

export interface Status {
  context: string;
  phase: Phase;
  description: string;
  /** The name of the build to link to. */
  build?: string;
}

export interface Commit {
  configuration: string;
  /** Those that the configuration calls for. */
  variants: readonly string[];
  /** Those that it calls for in a fork's pull request; default: the same. */
  forkVariants?: readonly string[];
  /** Newest first. */
  results: readonly Result[];
  /** The pull requests that are known to be closed, or to have another head. */
  closed?: ReadonlySet<number>;
  /** Whether it has been given the status for the whole. */
  hasWhole?: boolean;
}

const WORST_FIRST: Phase[] = ['Failed', 'Errored', 'Running', 'Pending', 'Cancelled', 'Succeeded'];

/** Among equals, one that is held has most to say, and otherwise the newest. */
const worstOf = (results: readonly Result[]): Result | undefined =>
  results.toSorted(
    (a, b) =>
      WORST_FIRST.indexOf(a.phase) - WORST_FIRST.indexOf(b.phase) ||
      Number(b.held ?? false) - Number(a.held ?? false) ||
      b.number - a.number,
  )[0];

/** The results that stand, by subject. A subject that nobody waits for any more gives way to the others. */
function subjectsOf({ results, closed }: Commit): Result[][] {
  const all = [...new Set(results.map(subjectOf))].map((subject) =>
    standing(results.filter((result) => subjectOf(result) === subject)),
  );
  const isOver = (result: Result): boolean =>
    result.pullRequest
      ? result.needless === true || closed?.has(result.pullRequest) === true
      : result.phase === 'Cancelled';
  const wanted = all.filter(
    (subject) => !subject.some((each) => each.pullRequest && isOver(each)) && !subject.every(isOver),
  );
  return wanted.length > 0 ? wanted : all;
}

/** A pull request's merge is code of its own. Branches and tags all have the commit itself, so one's pass will do. */
function groupsOf(subjects: Result[][]): Result[][] {
  const plain = subjects.filter(([first]) => !first?.pullRequest).flat();
  const hasOther = ({ variant }: Result): boolean =>
    plain.some((other) => other.variant === variant && other.phase !== 'Cancelled');
  const pooled = plain.filter((result) => result.phase !== 'Cancelled' || !hasOther(result));
  return [...subjects.filter(([first]) => first?.pullRequest), ...(pooled.length > 0 ? [pooled] : [])];
}

function wholeOf(
  { variants, forkVariants = variants, hasWhole }: Commit,
  groups: Result[][],
): Omit<Status, 'context'> | undefined {
  const built = groups.filter((group) => !group.some(({ variant }) => variant === NOTHING_TO_BUILD));
  if (built.length === 0) return { phase: 'Succeeded', description: groups[0]?.[0]?.text ?? '' };
  const results = built.flat().filter(({ variant }) => variants.includes(variant));
  const missing = variants.filter((variant) =>
    built.some(
      (group) => (!group[0]?.fork || forkVariants.includes(variant)) && !group.some((each) => each.variant === variant),
    ),
  );
  const worst = worstOf(results);
  const { phase = 'Cancelled', name: build } = worst ?? {};
  const where = firstFew(variants.filter((each) => results.some((r) => r.variant === each && r.phase === phase)));
  if (phase === 'Failed' || phase === 'Errored')
    return { phase, build, description: `${phase} on ${where}: ${worst?.text}` };
  // Forcing one platform on an old commit says nothing of the whole.
  if (missing.length > 0 && !hasWhole && !built.flat().some(({ pullRequest }) => pullRequest)) return undefined;
  if (worst && isOpen(worst)) return { phase, build, description: worst.text };
  if (worst?.phase === 'Cancelled') return { phase, build, description: `Cancelled on ${where}: ${worst.text}` };
  if (missing.length > 0) return { phase: 'Cancelled', build, description: `Not built on ${firstFew(missing)}` };
  const barred = variants.filter((variant) => !results.some((result) => result.variant === variant));
  const remark = barred.length > 0 ? `; a fork may not run on ${firstFew(barred)}` : '';
  return { phase, build, description: `Passed on ${where}${remark}` };
}

/** The whole comes last, so that it never passes before its parts. */
export function statusesOf(commit: Commit): Status[] {
  const { configuration, results } = commit;
  const groups = groupsOf(subjectsOf(commit));
  const stands = groups.flat();
  const variants = new Set(results.map(({ variant }) => variant).filter((variant) => variant !== NOTHING_TO_BUILD));
  const parts = [...variants].sort().map((variant): Status => {
    const context = variantContextOf(configuration, variant);
    const worst = worstOf(stands.filter((result) => result.variant === variant));
    if (worst)
      return { context, phase: worst.phase, description: `#${worst.number}: ${worst.text}`, build: worst.name };
    // What it had was for another target, or for a pull request that is gone.
    if (stands.some(isOpen)) return { context, phase: 'Pending', description: 'Queued' };
    const passedOver = stands.every((result) => result.variant === NOTHING_TO_BUILD) ? stands[0] : undefined;
    return { context, phase: passedOver?.phase ?? 'Cancelled', description: passedOver?.text ?? 'Not built' };
  });
  const whole = groups.length > 0 ? wholeOf(commit, groups) : undefined;
  return whole ? [...parts, { context: wholeContextOf(configuration), ...whole }] : parts;
}
