/** The findings that say what caused a build's failures. */
import { shortRevision, type AdmittedBuild, type Cause } from '../../../api/build.js';
import { causesIn, failuresIn, subjectOf, suspectsOf } from '../../../api/causes.js';
import type { ExplanationItem } from '../schemas.js';
import { about, obstacle } from './facts.js';

const REASONS: Record<Cause['state'], string> = {
  found: 'Culprit',
  searching: 'Searching',
  flaky: 'Flaky',
  outside: 'Outside',
  inconclusive: 'NoCulprit',
};

export function causeFindings({ spec, status }: AdmittedBuild): ExplanationItem[] {
  const follow = `Ask again later. To see the builds that it waits for: bitten builds ${spec.configuration} --phase Pending,Running`;
  return causesIn(status).flatMap((cause) => {
    const advice = cause.state === 'searching' ? follow : undefined;
    const suspects = suspectsOf(status, cause).shown.flatMap(({ id, commit }) => {
      const by = commit ? `, by ${commit.author}: ${subjectOf(commit)}` : '';
      return about(`revision ${shortRevision(id)}`, obstacle('Suspect', `is a suspect${by}`));
    });
    const finding = obstacle(REASONS[cause.state], `failed. ${cause.message}`, advice);
    return [...about(failuresIn(cause) || 'the build', finding), ...suspects];
  });
}
