import type { Notification } from '../api/notification.js';
import { totalsOf } from '../api/reports.js';
import { isHopeless } from '../forges/forge.js';
import { send } from '../forges/http.js';
import { waitAskedBy } from '../forges/rate-limit.js';
import { Postponed, requiredSecret, Undeliverable, type Notice } from './channel.js';
import { failedTestsLine } from './summary.js';

/** With these three Slack writes mentions and links. It wants no other character escaped. */
const escapeForSlack = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/**
 * Mattermost takes the same payload, but always reads it as Markdown, and `@name` as a mention. It has no escape for
 * that, so a space of no width goes after the sign, and into a link or an image.
 */
const defuse = (text: string): string => text.replace(/@(?=[\p{L}\p{N}_])|\](?=\()/gu, '$&\u200b');

export async function sendWebhook({ url }: NonNullable<Notification['webhook']>, notice: Notice): Promise<void> {
  const { summary, build } = notice;
  const { metadata, spec, status } = build;
  const lines = [summary.headline, summary.message, failedTestsLine(summary, 10), ...summary.causes];
  const payload = {
    text: escapeForSlack([...lines.map(defuse), summary.url].filter(Boolean).join('\n')),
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
      tag: spec.tag,
      pullRequest: spec.pullRequest,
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
  const answer = await send({
    ...{ method: 'POST', url: url ?? requiredSecret(notice, 'url'), body: payload },
    ...{ headers: { 'x-bitten-delivery': notice.id }, ca: notice.secret('ca.crt') },
    ...{ policy: notice.policy, signal: notice.signal },
  });
  if (answer.status < 300) return;
  // An error page often repeats the path, which is the secret part of such a URL.
  const text = url ? answer.text : /^\w{1,40}$/.exec(answer.text)?.[0];
  const message = `The server answered ${answer.status}${text ? `: ${text}` : ''}`;
  const wait = waitAskedBy(answer);
  if (isHopeless(answer.status)) throw new Undeliverable(message);
  throw wait ? new Postponed(message, wait) : new Error(message);
}
