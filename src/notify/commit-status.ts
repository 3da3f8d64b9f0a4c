import { laneOf, type AdmittedBuild } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import type { Notification } from '../api/notification.js';
import { addressOf } from '../forges/address.js';
import { descriptionOf, shortContextOf } from '../forges/contexts.js';
import { Undeliverable, type Notice } from './channel.js';
import { variantOf } from './summary.js';

type Target = NonNullable<Notification['commitStatus']>;

/** A forge keeps the last status that it got, so this must replace neither a newer one nor a failure elsewhere. */
function reasonToKeep(build: AdmittedBuild, others: AdmittedBuild[]): string | undefined {
  const posted = others.filter(
    (other) =>
      other.status.commit?.revision === build.status.commit?.revision &&
      variantOf(other) === variantOf(build) &&
      other.status.notifications?.some(
        ({ target, state, start }) => target.endsWith('commitStatus') && (start ?? state) === 'sent',
      ),
  );
  const isReplaced = ({ spec, status }: AdmittedBuild): boolean =>
    posted.some((other) => laneOf(other.spec) === laneOf(spec) && other.status.number > status.number);
  if (isReplaced(build)) return 'A newer build has set the status of this commit';
  const failsElsewhere = posted.some(
    (other) => other.status.phase === 'Failed' && laneOf(other.spec) !== laneOf(build.spec) && !isReplaced(other),
  );
  return failsElsewhere && build.status.phase !== 'Failed'
    ? 'The commit has failed for another branch or tag'
    : undefined;
}

function isServedByForge({ forge: type, ...target }: Target, { spec: { forge, source } }: BuildConfiguration): boolean {
  if (!forge || !source) return false;
  const [ours, theirs] = [{ ...target, type }, forge].map((each) => addressOf(each, source.url));
  return JSON.stringify(ours).toLowerCase() === JSON.stringify(theirs).toLowerCase();
}

export async function sendCommitStatus(target: Target, notice: Notice): Promise<void> {
  const { build, configuration, summary } = notice;
  const { commit, phase, number } = build.status;
  const { source } = configuration.spec;
  if (!commit || !source) throw new Undeliverable('The build has no commit', 'skipped');
  const needless = isServedByForge(target, configuration)
    ? "The configuration's forge sets this status"
    : reasonToKeep(build, notice.others);
  if (needless) throw new Undeliverable(needless, 'skipped');
  const forge = await notice.forges.openAt(build.metadata.namespace, { ...target, type: target.forge }, source.url);
  const status = {
    ...{ phase, url: summary.url, branch: build.spec.branch, tag: build.spec.tag },
    context: shortContextOf(build.spec.configuration, variantOf(build)),
    description: descriptionOf(`#${number}: ${summary.message || phase}`),
  };
  await forge.setStatus(commit.revision, status, notice.signal);
}
