import type { AdmittedBuild } from '../api/build.js';
import type { Notification } from '../api/notification.js';
import { isRepeatedStatus, statusesUrlOf, statusRequestOf } from '../forges/statuses.js';
import { requiredSecret, Undeliverable, type Notice } from './channel.js';
import { postJson, requireSuccess } from './post.js';
import { oneLine, variantOf } from './summary.js';

type Target = NonNullable<Notification['commitStatus']>;

/** A forge keeps the last status that it got, so a late retry must not replace that of a newer build. */
function isOvertaken(build: AdmittedBuild, others: AdmittedBuild[]): boolean {
  return others.some(
    (other) =>
      other.status.number > build.status.number &&
      other.status.commit?.revision === build.status.commit?.revision &&
      variantOf(other) === variantOf(build) &&
      other.status.notifications?.some(
        ({ target, state, start }) => target.endsWith('commitStatus') && (start ?? state) === 'sent',
      ),
  );
}

/** GitHub refuses a longer description, and characters of four bytes. */
const forForge = (text: string, length: number): string =>
  oneLine(text.replace(/[\u{10000}-\u{10ffff}]/gu, '?'), length);

export async function sendCommitStatus(target: Target, notice: Notice): Promise<void> {
  const { build, configuration, summary } = notice;
  const { commit, phase, number } = build.status;
  const { source } = configuration.spec;
  if (!commit || !source) throw new Undeliverable('The build has no commit', 'skipped');
  if (isOvertaken(build, notice.others))
    throw new Undeliverable('A newer build has set the status of this commit', 'skipped');
  const token = requiredSecret(notice, 'token');
  const context = forForge(`bitten/${build.spec.configuration}/${variantOf(build)}`, 250);
  const description = forForge(`#${number}: ${summary.message || phase}`, 140);
  const status = { phase, context, description, url: summary.url, branch: build.spec.branch };
  const { body, headers } = statusRequestOf(target, status, token);
  const answer = await postJson(`${statusesUrlOf(target, source.url)}/${commit.revision}`, body, headers, notice);
  if (!isRepeatedStatus(answer)) requireSuccess(answer);
}
