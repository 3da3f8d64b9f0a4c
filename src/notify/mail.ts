import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { createTransport } from 'nodemailer';
import { isTrusted } from '../api/build.js';
import { causesIn } from '../api/causes.js';
import type { Notification } from '../api/notification.js';
import { isLoopback } from '../master/auth/auth.js';
import { connectDirectly } from '../sources/connect.js';
import { parseLocation } from '../sources/location.js';
import { Undeliverable, type Notice } from './channel.js';
import { mailTextOf } from './mail-text.js';

type Mail = NonNullable<Notification['mail']>;

/** Anybody who can commit chooses an author's address, so it must be exactly one, and nothing else. */
const ADDRESS = /^[\p{L}\p{N}_][\p{L}\p{N}_.+'=#&/~-]{0,63}@[\p{L}\p{N}][\p{L}\p{N}.-]{0,252}$/u;

const addressIn = (text: string): string => /<([^<>]*)>$/.exec(text)?.[1] ?? text;

/** Relays refuse an address or a bare name in the greeting, and a pod has no better one of its own. */
function greetingNameOf({ hostname, from }: Mail, { summary: { url } }: Notice): string | undefined {
  const names = [url && new URL(url).hostname, domainToASCII(addressIn(from.trim()).replace(/.*@/, ''))];
  return hostname ?? names.find((name) => name?.includes('.') && !isIP(name));
}

function recipientsOf({ to = ['authors'] }: Mail, { build }: Notice): string[] {
  const { spec, status } = build;
  const authors = status.authors?.length ? status.authors.map(addressIn) : [status.commit?.email];
  // The culprit that a pull request or a tag shows has been told by a build of the branch.
  const culprit = (spec.pullRequest || spec.tag !== undefined ? [] : causesIn(status)).map(
    (cause) => cause.culprit?.email ?? (cause.new ? cause.suspectAuthor : undefined),
  );
  // Anybody can write any address into a fork's commit.
  const addresses = to.flatMap((each) =>
    each === 'authors' ? (isTrusted(build) ? authors : []) : each === 'culprit' ? culprit : [addressIn(each.trim())],
  );
  return [...new Set(addresses)].filter((address): address is string => ADDRESS.test(address ?? ''));
}

export async function sendMail(mail: Mail, notice: Notice): Promise<void> {
  const { build, summary, signal } = notice;
  const to = recipientsOf(mail, notice);
  if (to.length === 0) throw new Undeliverable('No recipient is known by a mail address', 'skipped');
  const { scheme, host, port = 25, ...login } = parseLocation(mail.server);
  const [user = login.username, pass = login.password, ca] = ['username', 'password', 'ca.crt'].map((key) =>
    notice.secret(key),
  );
  // Without a password to protect, STARTTLS to a relay with a certificate of its own making still beats plain text.
  const strict = scheme === 'smtps' || ca !== undefined || (pass !== undefined && !isLoopback(host));
  const connection = await connectDirectly({ host, port, addresses: await notice.policy.check(mail.server) }, signal);
  const transport = createTransport({
    host,
    port,
    connection,
    name: greetingNameOf(mail, notice),
    secure: scheme === 'smtps',
    requireTLS: strict,
    tls: { ca, rejectUnauthorized: strict },
    auth: user ? { user, pass } : undefined,
  });
  try {
    await transport.sendMail({
      from: mail.from,
      to: to.map((address) => ({ name: '', address })),
      subject: summary.headline,
      text: mailTextOf(build, summary),
      // Should a crash make us send it twice, mail programs can tell.
      messageId: `<${notice.id}@bitten.dev>`,
      headers: { 'Auto-Submitted': 'auto-generated' },
      signal,
    });
  } catch (error) {
    const { code, responseCode = 0, message } = error as Error & { code?: string; responseCode?: number };
    // A refused login can be fixed while the retries last.
    throw responseCode >= 550 && code !== 'EAUTH' ? new Undeliverable(message) : error;
  } finally {
    connection.destroy();
  }
}
