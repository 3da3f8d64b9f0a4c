import type { Static } from '@sinclair/typebox';
import { choice, count, flag, group, list, optional, secretRef, text } from './fields.js';

export const NotificationSchema = group(
  'One place to tell of finished builds.',
  {
    when: optional(
      choice(
        'failure (the default, except for commitStatus), change (the result differs from the previous), or always.',
        ['failure', 'change', 'always'],
      ),
    ),
    pullRequests: optional(flag('Also tells of pull requests. Not for commitStatus.')),
    mail: optional(
      group('Sends mail.', {
        server: text('The SMTP server, as smtp://HOST:PORT or smtps://HOST:PORT.', { pattern: '^smtps?://' }),
        hostname: optional(
          text("The name with which to greet the server; default: the host of --public-url, or the sender's domain.", {
            pattern: '^[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?$',
            hint: 'a host name',
          }),
        ),
        from: text("The sender's address."),
        to: optional(
          list(
            'Recipients; default: authors.',
            text('An address, authors (of the changes), or culprit (the author of the revision that broke it).', {
              pattern: '^(authors|culprit|[^@]+@[^@]+)$',
              hint: 'an address, authors or culprit',
            }),
          ),
        ),
        secretRef: optional(secretRef('Holds username and password for the server, and ca.crt.')),
      }),
    ),
    webhook: optional(
      group(
        'Posts JSON that Slack accepts.',
        {
          url: optional(text('Where to post.', { pattern: '^https?://' })),
          secretRef: optional(secretRef('Holds url, for an address that is itself a secret, and ca.crt.')),
        },
        { exactlyOne: ['url', 'secretRef'] },
      ),
    ),
    irc: optional(
      group('Says it in an IRC channel.', {
        host: text('The server.'),
        port: optional(count('Its port; default: 6697 with TLS, 6667 without.', { minimum: 1, maximum: 65535 })),
        tls: optional(flag('Whether to use TLS.', true)),
        channel: text('The channel, such as #builds.', { pattern: '^[#&][^\\s,]+$' }),
        nick: optional(text('The nickname.', { default: 'bitten', pattern: '^[^\\s:]+$' })),
        secretRef: optional(secretRef("Holds the server's password, saslUsername and saslPassword, and ca.crt.")),
      }),
    ),
    commitStatus: optional(
      group('Sets the status of the commit on a forge.', {
        forge: choice('The kind of forge.', ['github', 'gitlab', 'gitea']),
        url: optional(text("The root of its API; default: derived from the source's URL.", { pattern: '^https?://' })),
        repository: optional(text("OWNER/NAME; default: from the source's URL.")),
        secretRef: secretRef('Holds token, and ca.crt.'),
      }),
    ),
  },
  { exactlyOne: ['mail', 'webhook', 'irc', 'commitStatus'] },
);

const STATES = ['pending', 'sent', 'failed', 'skipped'] as const;

export const DeliverySchema = group('The state of one notification.', {
  target: text('Which entry of notify it is for.'),
  state: choice('Whether the result has been delivered.', STATES),
  start: optional(choice('For a commit status, until the build ends: whether the forge knows that it runs.', STATES)),
  attempts: optional(count('Failed attempts so far.')),
  message: optional(text('Why the last attempt failed, or why it was skipped.')),
});

export type Notification = Static<typeof NotificationSchema>;
export type Delivery = Static<typeof DeliverySchema>;
