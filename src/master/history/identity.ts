/** Which test a result is of. */
import { digest } from '../../api/names.js';
import { testId } from '../../reports/status-item.js';

/** What tells a test from others of the same fixture and name. */
export interface Whereabouts {
  /** The id of the step that reported it. It is no part of the identity, so a step can be renamed. */
  step: string;
  dir?: string;
  suite?: string;
  file?: string;
}

/** Beyond so many namesakes, only those that agree in everything are matched. */
const MOST_COMPARED = 200;

/** `FIXTURE.NAME`, of bounded length. */
export function nameOf(item: { fixture?: string; name?: string }): string {
  const id = testId(item);
  return id.length <= 300 ? id : `${id.slice(0, 280)}…${digest(id)}`;
}

/** The name that earlier releases gave a test, if that was another, and the test's place among its build's results. */
export const formerNameOf = ({ formerly }: { formerly?: string }, place: number): [string, number] | undefined =>
  formerly ? [nameOf({ name: formerly }), place] : undefined;

/** Of an absolute path only the last part is the same on every slave. */
export function portable(text: string | undefined): string | undefined {
  const path = text?.trim().replaceAll('\\', '/').slice(-300);
  return (path && /^(\/|[a-z]:\/|file:)/i.test(path) ? path.slice(path.lastIndexOf('/') + 1) : path) || undefined;
}

const keyOf = ({ dir, suite, file }: Whereabouts): string => `${dir}\n${suite}\n${file}`;

/** Some tools name the file only of a test that fails. */
function mayBeSame(a?: string, b?: string): boolean {
  if (a === undefined || b === undefined) return true;
  // Older slaves give only the innermost suite, a shorter or longer path, and the line after a file of ExUnit.
  const [first = '', second = ''] = [a, b].map(
    (text) => `/${text.replace(/(\.\w+):\d+$/, '$1').replaceAll(' > ', '/')}`,
  );
  return first.endsWith(second) || second.endsWith(first);
}

const isCompatible = (a: Whereabouts, b: Whereabouts): boolean =>
  a.dir === b.dir && mayBeSame(a.suite, b.suite) && mayBeSame(a.file, b.file);

function matchStep(results: readonly Whereabouts[], known: Whereabouts[]): number[] {
  const exact = new Map<string, number[]>();
  for (const [index, test] of [...known.entries()].reverse()) {
    if (!exact.get(keyOf(test))?.push(index)) exact.set(keyOf(test), [index]);
  }
  // One that has no file as it passes may be the one that had a file as it failed, and then only the order tells.
  const isVague = (result: Whereabouts): boolean =>
    result.file === undefined &&
    known.length <= MOST_COMPARED &&
    known.some((test) => test.file !== undefined && isCompatible(test, result));
  const found = results.map((result) => (isVague(result) ? undefined : exact.get(keyOf(result))?.pop()));
  const taken = new Set(found);
  return results.map((result, place) => {
    const isFree = (test: Whereabouts, index: number): boolean => !taken.has(index) && isCompatible(test, result);
    const index = found[place] ?? (known.length > MOST_COMPARED ? -1 : known.findIndex(isFree));
    const matched = index < 0 ? known.push(result) - 1 : index;
    taken.add(matched);
    return matched;
  });
}

/**
 * For each of one build's results of one name, the index of its test in `known`. Higher indexes are new tests. A test
 * without a namesake stays itself wherever it moves. Namesakes that nothing tells apart go by their order in the step.
 */
export function identify(
  results: readonly Whereabouts[],
  known: readonly Whereabouts[],
  stepsOfBuild: ReadonlySet<string>,
): number[] {
  const [[result], [test]] = [results, known];
  if (
    results.length === 1 &&
    known.length <= 1 &&
    (!test || test.step === result?.step || !stepsOfBuild.has(test.step))
  )
    return [0];
  const all = [...known];
  const steps = [...new Set(results.map(({ step }) => step))];
  return steps.flatMap((id) =>
    matchStep(
      results.filter(({ step }) => step === id),
      all,
    ),
  );
}
