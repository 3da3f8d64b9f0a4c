import type { AdmittedBuild } from '../../api/build.js';
import { formatDuration } from '../../api/durations.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import { runsWholeRecipe } from '../../master/history/comparable.js';
import type { Cache } from '../../store/cache.js';
import { html, type Html } from '../html.js';
import { lengthOf } from './text.js';

const COMPARED = 5;

/**
 * The median time of the last passes on the platform, or the longest of the failures if none passed. It follows each
 * build's link to the one before, so that the cost does not grow with the history.
 */
function usualLength({ cache }: { cache: Cache }, build: AdmittedBuild): number | undefined {
  // A search's build stops early.
  if (build.spec.search?.until !== undefined) return undefined;
  const results = cache.get('BuildConfiguration', configurationKeyOf(build))?.status?.platforms;
  let name = results?.find((result) => result.name === build.spec.platform)?.build;
  const passes: number[] = [];
  const failures: number[] = [];
  for (let left = COMPARED; name !== undefined && left > 0; left--) {
    const earlier = cache.get('Build', `${build.metadata.namespace}/${name}`);
    const status = earlier?.status;
    const length = status && runsWholeRecipe(earlier) ? lengthOf(status) : undefined;
    if (length !== undefined && status?.phase !== 'Errored')
      (status?.phase === 'Succeeded' ? passes : failures).push(length);
    name = status?.previous?.build;
  }
  const ascending = (a: number, b: number): number => a - b;
  return passes.sort(ascending)[passes.length >> 1] ?? failures.sort(ascending).at(-1);
}

/** How far a running build has come, and when it should be done. */
export function progress(parts: { cache: Cache }, build: AdmittedBuild): Html {
  const { steps = [], recipe } = build.status;
  const [elapsed = 0, usual] = [lengthOf(build.status), usualLength(parts, build)];
  const seconds = (milliseconds: number): string => formatDuration(Math.max(1000, milliseconds));
  const total = recipe?.steps ?? steps.length;
  const share =
    usual === undefined ? (steps.length - 1) / Math.max(1, total) : Math.min(1, elapsed / Math.max(1, usual));
  let estimate = 'no estimate yet';
  if (usual !== undefined)
    estimate = elapsed < usual ? `about ${seconds(usual - elapsed)} left` : `usually done in ${seconds(usual)}`;
  return html`<progress value="${Math.max(0, share).toFixed(2)}" aria-label="Progress"></progress>
    <span class="muted">${steps.length > 0 && `${steps.at(-1)?.id} (${steps.length}/${total}) · `}${seconds(elapsed)}, ${estimate}</span>`;
}
