/** The newest results of the branch that is being looked at, and a notice for each platform on which they are red. */
import { isFinished, type AdmittedBuild } from '../../api/build.js';
import { matrixSizeOf } from '../../master/builds/variables.js';
import { newestResultsOf } from '../../master/history/branch.js';
import { laneName, newestFirst, numberedChip, TONES } from '../components/builds.js';
import { causeList } from '../components/causes.js';
import { counted } from '../components/text.js';
import { html, type Content } from '../html.js';
import type { PageRequest } from '../page-request.js';
import type { View } from './frame.js';

/** For each platform, the result of each combination of the matrix that has one. */
export function newestResults(visit: PageRequest, { configuration, builds, branch }: View): AdmittedBuild[][] {
  if (matrixSizeOf(configuration.spec) > visit.parts.settings.limits.matrixSize) return [];
  const finished = builds.filter(isFinished);
  return [...new Set(configuration.spec.platforms)].map((platform) =>
    newestResultsOf(configuration, platform, finished, branch),
  );
}

export function failureNotices(visit: PageRequest, view: View): Content {
  return newestResults(visit, view).map((results) => {
    const [build, ...others] = ['Failed', 'Errored'].flatMap((phase) =>
      results.filter(({ status }) => status.phase === phase).sort(newestFirst),
    );
    if (!build) return undefined;
    const { spec, status } = build;
    // The chip and the causes say what failed, and the message would add only an exit status.
    const isNamed = ['StepFailed', 'TestsFailed'].includes(status.reason ?? '') && status.causes?.length;
    return html`<div id="result-${spec.platform}" class="notice ${TONES[status.phase]}">
      <p><b>${laneName(visit, spec)}</b> ${numberedChip(visit, build)} ${!isNamed && status.message}</p>${causeList(visit, build)}
      ${others.length > 0 && html`<p class="muted">And ${counted(others.length, 'more combination')} of the matrix.</p>`}
    </div>`;
  });
}
