/** Whether a pull request or a try meets the configuration's `require`. */
import type { BuildStatus } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { clip, firstFew, plural } from '../../formats/clip.js';
import type { PatchCoverage } from './patch-coverage.js';

/** A remark on a requirement, which may have been met all the same. */
interface Finding {
  missed: boolean;
  text: string;
}

/** A report that is missing misses the requirement, or a change could meet it by removing the step. */
function checkCoverage(least: number, { reports }: BuildStatus, patch: PatchCoverage | undefined): Finding[] {
  if (!patch)
    return [{ missed: false, text: "require.patchCoverage was not checked, as the change's diff is not known" }];
  if (!patch.totals) {
    const lack = reports?.coverage ? 'the coverage report does not say which lines ran' : 'no step reported coverage';
    return [{ missed: least > 0, text: `require.patchCoverage is ${least}%, but ${lack}` }];
  }
  const { lines, covered } = patch.totals;
  // Rounded down, so that a miss never reads as the figure that was asked for.
  const share = `${Math.floor((10_000 * covered) / lines) / 100}%`;
  const figures = `The tests ran ${covered} of ${plural(lines, 'changed line')} (${share})`;
  const unmeasured = firstFew(patch.unmeasured.map((path) => clip(path, 100)));
  return [
    ...((100 * covered) / lines < least
      ? [{ missed: true, text: `${figures}, and require.patchCoverage is ${least}%` }]
      : []),
    ...(unmeasured ? [{ missed: false, text: `Changed, but not in the coverage report: ${unmeasured}` }] : []),
  ];
}

/** Without a baseline nobody can tell whose problems they are, so the change is not held to account. */
function checkLint(most: number, { reports: { lint } = {} }: BuildStatus): Finding[] {
  if (!lint) return [{ missed: true, text: `require.newLint is ${most}, but no step reported lint` }];
  if (lint.problems <= most) return [];
  if (lint.new === undefined)
    return [{ missed: false, text: 'require.newLint was not checked, as the base has no lint report' }];
  const text = `The change adds ${plural(lint.new, 'new lint problem')}, and require.newLint is ${most}`;
  return lint.new > most ? [{ missed: true, text }] : [];
}

/** Fails a build that has passed its steps and misses a requirement. Its status must have its reports. */
export function withRequirements(
  status: BuildStatus,
  { patchCoverage, newLint }: BuildConfiguration['spec']['require'] = {},
  patch?: PatchCoverage,
): BuildStatus {
  if (status.phase !== 'Succeeded') return status;
  const findings = [
    ...(patchCoverage === undefined ? [] : checkCoverage(patchCoverage, status, patch)),
    ...(newLint === undefined ? [] : checkLint(newLint, status)),
  ];
  const textsOf = (missed: boolean): string[] =>
    findings.filter((each) => each.missed === missed).map(({ text }) => text);
  const misses = textsOf(true);
  const message = [...(misses.length > 0 ? misses : [status.message]), ...textsOf(false)].join('. ');
  return misses.length > 0
    ? { ...status, phase: 'Failed', reason: 'RequirementMissed', message }
    : { ...status, message };
}
