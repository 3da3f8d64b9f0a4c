import { randomInt } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { connect as secure } from 'node:tls';
import type { Notification } from '../api/notification.js';
import { connectDirectly } from '../sources/connect.js';
import { hostAndPort, parseLocation } from '../sources/location.js';
import type { Notice } from './channel.js';
import { failedTestsLine, type Summary } from './summary.js';

type Irc = NonNullable<Notification['irc']>;

/** A line has 512 bytes, of which the server takes some to say who sent it. */
const MAX_TEXT_BYTES = 380;
const MAX_LINE = 16 * 1024;
const [WELCOME, JOINED, NO_MOTD] = ['001', '366', '422'];
const NICK_TAKEN = ['433', '436', '437'];

function textOf(summary: Summary): string {
  const link = summary.url ? ` ${summary.url}` : '';
  const what = [summary.headline, failedTestsLine(summary, 3) || summary.message].filter(Boolean).join(': ');
  const text = [what, ...summary.causes.slice(0, 1)].join('. ');
  const room = new Uint8Array(Math.max(MAX_TEXT_BYTES - Buffer.byteLength(link), 100));
  return text.slice(0, new TextEncoder().encodeInto(text, room).read) + link;
}

async function* messagesFrom(socket: Socket): AsyncIterable<{ command: string; rest: string }> {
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

async function converse(socket: Socket, { channel, nick = 'bitten' }: Irc, notice: Notice): Promise<void> {
  const send = (line: string): boolean => socket.write(`${line.replace(/\p{Cc}/gu, ' ')}\r\n`);
  const password = notice.secret('password');
  if (password) send(`PASS :${password}`);
  send(`NICK ${nick}`);
  send('USER bitten 0 * :Bitten');
  let renamed = 0;
  for await (const { command, rest } of messagesFrom(socket)) {
    if (command === 'PING') send(`PONG ${rest}`);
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
