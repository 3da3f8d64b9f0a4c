import type { Notification } from '../api/notification.js';
import { totalsOf } from '../api/reports.js';
import { requiredSecret, type Notice } from './channel.js';
import { postJson, requireSuccess } from './post.js';
import { failedTestsLine } from './summary.js';

/** With these three Slack writes mentions and links. It wants no other character escaped. */
const escapeForSlack = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

export async function sendWebhook({ url }: NonNullable<Notification['webhook']>, notice: Notice): Promise<void> {
  const { summary, build } = notice;
  const { metadata, spec, status } = build;
  const lines = [summary.headline, summary.message, failedTestsLine(summary, 10), ...summary.causes, summary.url];
  const payload = {
    text: escapeForSlack(lines.filter(Boolean).join('\n')),
    // Slack has no escape for * _ ~ and `, so their meaning is turned off.
    mrkdwn: false,
    // Slack passes over this; it is for other programs.
    build: {
      namespace: metadata.namespace,
      name: metadata.name,
      number: status.number,
      configuration: spec.configuration,
      platform: spec.platform,
      matrix: spec.matrix,
      branch: status.offBranch ? undefined : spec.branch,
      revision: status.commit?.revision,
      phase: status.phase,
      previousPhase: status.previous?.phase,
      reason: status.reason,
      culprit: status.culprit,
      suspects: status.suspects,
      causes: status.causes,
      reports: totalsOf(status.reports),
      url: summary.url,
    },
  };
  const answer = await postJson(
    url ?? requiredSecret(notice, 'url'),
    payload,
    { 'x-bitten-delivery': notice.id },
    notice,
  );
  // An error page often repeats the path, which is the secret part of such a URL.
  requireSuccess(url ? answer : { ...answer, text: /^\w{1,40}$/.exec(answer.text)?.[0] ?? '' });
}
