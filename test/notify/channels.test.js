import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import t from 'tap';
import { sendIrc } from '#src/notify/irc.js';
import { sendMail } from '#src/notify/mail.js';
import { summaryOf } from '#src/notify/summary.js';
import { sendWebhook } from '#src/notify/webhook.js';
import { UrlPolicy } from '#src/sources/url-policy.js';
import { mailbox, postbox } from '../support/inboxes.js';
import { listen } from '../support/servers.js';

function noticeOf(spec = {}, secrets = {}) {
  const status = { number: 1, phase: 'Failed', message: 'Hello @channel', commit: { email: 'ada@example.org' } };
  const build = { metadata: {}, spec: { configuration: 'c', platform: 'any', ...spec }, status };
  const policy = new UrlPolicy({ allow: [], allowLocal: false });
  return {
    build,
    summary: summaryOf(build),
    id: 'id',
    secret: (key) => secrets[key],
    policy,
    signal: new AbortController().signal,
  };
}

t.test('a webhook mentions nobody, and waits as it is told', async (t) => {
  const { posts, url } = await postbox(t, () => [429, '', { 'retry-after': '90' }]);
  await t.rejects(sendWebhook({ url }, noticeOf({ tag: 'v1' })), { retryAfter: 90_000 });
  t.equal(posts[0].body.text, 'c #1 failed on any (tag v1)\nHello @\u200bchannel');
});

t.test("mail greets with a host name, and does not go to a fork's authors", async (t) => {
  const names = [];
  const onMailFrom = (_, session, done) => (names.push(session.hostNameAppearsAs), done());
  const { port } = await mailbox(t, { onMailFrom });
  const mail = { server: `smtp://127.0.0.1:${port}`, from: 'CI <ci@example.org>' };
  for (const hostname of [undefined, 'ci.example.net']) await sendMail({ ...mail, hostname }, noticeOf());
  t.same(names, ['example.org', 'ci.example.net']);
  await t.rejects(sendMail(mail, noticeOf({ pullRequest: { number: 1, fork: true } })), { state: 'skipped' });
});

t.test('IRC waits through 439, and logs in by SASL', async (t) => {
  const answers = {
    'CAP REQ :sasl': 'CAP * ACK :sasl',
    'AUTHENTICATE PLAIN': 'AUTHENTICATE +',
    [`AUTHENTICATE ${btoa('bitten\0bitten\0right')}`]: ':s 903 bitten :Done',
    [`AUTHENTICATE ${btoa('bitten\0bitten\0wrong')}`]: ':s 904 bitten :No',
    'CAP END': ':s 001 bitten :Welcome',
    'JOIN #c': ':s 366 bitten #c :End',
    'PING :said': 'PONG said',
  };
  const heard = [];
  const server = createServer((socket) => {
    socket.write(':s 439 * :Please wait\r\n');
    createInterface({ input: socket })
      .on('error', () => {})
      .on('line', (line) => heard.push(line) && answers[line] && socket.write(`${answers[line]}\r\n`));
  });
  const irc = { host: '127.0.0.1', port: await listen(t, server), tls: false, channel: '#c' };
  await sendIrc(irc, noticeOf({}, { saslPassword: 'right' }));
  t.ok(heard.includes('PRIVMSG #c :c #1 failed on any: Hello @channel'));
  await t.rejects(sendIrc(irc, noticeOf({}, { saslPassword: 'wrong' })), /refused the login: 904/);
});
