import { randomInt } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { connect as secure } from 'node:tls';
import type { Notification } from '../api/notification.js';
import { connectDirectly } from '../sources/connect.js';
import { hostAndPort, parseLocation } from '../sources/location.js';
import { Postponed, type Notice } from './channel.js';
import { failedTestsLine, type Summary } from './summary.js';

type Irc = NonNullable<Notification['irc']>;

interface Message {
  command: string;
  rest: string;
}

/** A line has 512 bytes, of which the server takes some to say who sent it. */
const MAX_TEXT_BYTES = 380;
const MAX_LINE = 16 * 1024;
const [WELCOME, JOINED, NO_MOTD] = ['001', '366', '422'];
/** "Please wait while we process your connection" before the welcome; after it, "target change too fast". */
const WAIT = '439';
const WAIT_MS = 60_000;
const [SASL_DONE, SASL_FAILED] = ['903', ['902', '904', '905', '906']];
const SASL_CHUNK = 400;
const NICK_TAKEN = ['433', '436', '437'];

function textOf(summary: Summary): string {
  const link = summary.url ? ` ${summary.url}` : '';
  const what = [summary.headline, failedTestsLine(summary, 3) || summary.message].filter(Boolean).join(': ');
  const text = [what, ...summary.causes.slice(0, 1)].join('. ');
  const room = new Uint8Array(Math.max(MAX_TEXT_BYTES - Buffer.byteLength(link), 100));
  return text.slice(0, new TextEncoder().encodeInto(text, room).read) + link;
}

async function* messagesFrom(socket: Socket): AsyncIterable<Message> {
  let pending = '';
  for await (const chunk of socket.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    const lines = (pending + String(chunk)).split('\n');
    pending = lines.pop()?.slice(0, MAX_LINE) ?? '';
    for (const line of lines) {
      const [, command = '', rest = ''] = /^(?::\S* )?(\S*) ?(.*)/.exec(line) ?? [];
      yield { command, rest };
    }
  }
}

/** The lines of a login by SASL's PLAIN. A last one that is full is followed by an empty one. */
function saslLinesOf(username: string, password: string): string[] {
  const text = Buffer.from(`${username}\0${username}\0${password}`).toString('base64');
  return Array.from(
    { length: Math.floor(text.length / SASL_CHUNK) + 1 },
    (_, index) => `AUTHENTICATE ${text.slice(index * SASL_CHUNK, (index + 1) * SASL_CHUNK) || '+'}`,
  );
}

/** What to answer during a login by SASL; nothing if the message is not part of that. */
function saslAnswerTo({ command, rest }: Message, login: string[]): string[] | undefined {
  if (command === 'CAP' && /^\S+ ACK /.test(rest)) return ['AUTHENTICATE PLAIN'];
  if (command === 'AUTHENTICATE') return login;
  if (command === SASL_DONE) return ['CAP END'];
  if (SASL_FAILED.includes(command)) throw new Error(`The IRC server refused the login: ${command} ${rest}`);
  if (command === WELCOME || (command === 'CAP' && /^\S+ NAK /.test(rest)))
    throw new Error('The IRC server does not offer SASL');
  return undefined;
}

async function converse(socket: Socket, { channel, nick = 'bitten' }: Irc, notice: Notice): Promise<void> {
  const send = (line: string): boolean => socket.write(`${line.replace(/\p{Cc}/gu, ' ')}\r\n`);
  const password = notice.secret('password');
  const [saslUsername = nick, saslPassword] = ['saslUsername', 'saslPassword'].map((key) => notice.secret(key));
  let login = saslPassword && saslLinesOf(saslUsername, saslPassword);
  if (login) send('CAP REQ :sasl');
  if (password) send(`PASS :${password}`);
  send(`NICK ${nick}`);
  send('USER bitten 0 * :Bitten');
  let renamed = 0;
  let isWelcome = false;
  for await (const { command, rest } of messagesFrom(socket)) {
    const answer = login && saslAnswerTo({ command, rest }, login);
    if (command === SASL_DONE) login = undefined;
    isWelcome ||= command === WELCOME;
    if (answer) answer.forEach(send);
    else if (command === WAIT) {
      if (isWelcome) throw new Postponed(`The IRC server said: ${command} ${rest}`, WAIT_MS);
    } else if (command === 'PING') send(`PONG ${rest}`);
    else if (NICK_TAKEN.includes(command) && renamed++ < 5) send(`NICK ${nick.slice(0, 6)}${randomInt(1000)}`);
    else if (command === WELCOME) send(`JOIN ${channel}`);
    else if (command === JOINED) {
      send(`PRIVMSG ${channel} :${textOf(notice.summary)}`);
      // A message gets no receipt, but a refusal would come before the answer to this.
      send('PING :said');
    } else if (command === 'PONG') return void send('QUIT');
    else if (command === 'ERROR' || (/^[45]\d\d$/.test(command) && command !== NO_MOTD)) {
      throw new Error(`The IRC server said: ${command} ${rest}`);
    }
  }
  throw new Error('The IRC server closed the connection');
}

/** Connects, joins, says one line and leaves. */
export async function sendIrc(irc: Irc, notice: Notice): Promise<void> {
  const { tls = true, port = tls ? 6697 : 6667 } = irc;
  const url = `${tls ? 'ircs' : 'irc'}://${hostAndPort({ host: irc.host, port })}`;
  const { host } = parseLocation(url);
  const plain = await connectDirectly({ host, port, addresses: await notice.policy.check(url) }, notice.signal);
  const socket = tls
    ? secure({ socket: plain, host, servername: isIP(host) ? undefined : host, ca: notice.secret('ca.crt') })
    : plain;
  for (const each of [plain, socket]) each.on('error', () => {});
  try {
    await converse(socket, irc, notice);
    await new Promise((resolve) => socket.write('', resolve));
  } finally {
    socket.destroy();
  }
}
