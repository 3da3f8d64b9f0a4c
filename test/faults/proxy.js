/** Stands between slaves and masters. It sends each request to any replica, mistreats some, and notes every answer. */
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** Each has this chance. */
const CHANCE = 0.015;
const FAULTS = ['cutRequest', 'cutAnswer', 'halfOpen', 'stall', 'stallAnswer', 'repeat', 'repeatLate'];

function describe({ method, url, headers }, body) {
  if (url.startsWith('/login')) return { kind: 'login' };
  const [, build, collection = method === 'DELETE' ? 'handBack' : 'recipe', rest] =
    /\/builds(?:\/(\d+)(?:\/(\w+)\/?(\w*))?)?/.exec(url);
  const start = body.toString('utf8', 0, 1000);
  return {
    claim: headers['bitten-claim'],
    kind: build ? collection + (rest === 'config' ? 'ToConfiguration' : '') : 'poll',
    ...(build ? { build: Number(build) } : { slave: /<slave[^>]* name="([^"]*)"/.exec(start)?.[1] }),
    ...(collection === 'steps' && { step: /<result[^>]* step="([^"]*)"/.exec(start)?.[1] }),
    ...(collection === 'log' && { index: Number(/step=(\d+)/.exec(url)[1]) }),
  };
}

export class FaultProxy {
  /** One for each copy of a request that went to a master. */
  exchanges = [];
  /** How often each fault was caused. */
  counts = {};
  /** The numbers of the builds whose recipe has been delivered, the latest last. */
  started = new Set();
  calm = false;
  #slaves = new Map();
  #cutOff = new Map();
  #pending = new Set();
  #agent = new Agent({ keepAlive: true });

  /** `urls` gives the addresses of the masters that run now. */
  constructor(random, urls) {
    Object.assign(this, { random, urls });
  }

  async listen(t, host) {
    const server = createServer((near, answer) =>
      this.#track(this.#handle(near, answer).catch(() => near.socket.destroy())),
    );
    await once(server.listen(0, host), 'listening');
    t.teardown(() => (server.close().closeAllConnections(), this.#agent.destroy()));
    this.url = `http://${host}:${server.address().port}`;
  }

  /** Holds all of a slave's requests for a while, and then lets them through. */
  cutOff(slave, milliseconds) {
    this.#cutOff.set(slave, Date.now() + milliseconds);
  }

  /** Resolves when no request but a poll is on its way any more. */
  async drain() {
    this.calm = true;
    await Promise.all(this.#pending);
  }

  #track(work) {
    this.#pending.add(work);
    void work.finally(() => this.#pending.delete(work));
  }

  async #handle(near, answer) {
    const body = await buffer(near);
    const about = describe(near, body);
    if (about.slave) this.#slaves.set(about.claim, about.slave);
    about.slave = this.#slaves.get(about.claim);
    const fault = this.calm ? undefined : FAULTS[Math.floor(this.random() / CHANCE)];
    if (fault) this.counts[fault] = (this.counts[fault] ?? 0) + 1;
    const send = (options) => this.#forward(near, body, about, options);
    const delay = this.random.between(100, 2500);

    const held = Math.max((this.#cutOff.get(about.slave) ?? 0) - Date.now(), fault === 'stall' ? delay : 0);
    if (held > 0) await sleep(held);
    if (fault === 'repeat') this.#track(send());
    if (fault === 'repeatLate') this.#track(sleep(delay).then(() => send()));
    // The slave sees its connection break, and the master does not.
    if (fault === 'halfOpen') near.socket.destroy();
    const reply = await send({ cut: fault === 'cutRequest', follow: fault === 'halfOpen' ? undefined : answer });
    if (fault === 'stallAnswer') await sleep(delay);
    if (!reply || fault === 'cutAnswer' || near.socket.destroyed) return near.socket.destroy();
    reply.exchange.delivered = Date.now();
    if (reply.exchange.hasRecipe) this.started.add(reply.exchange.build);
    answer.writeHead(reply.exchange.status, reply.headers).end(reply.body);
  }

  /** Gives nothing if there was no answer. With `cut`, only half of the body is sent. */
  async #forward({ method, url, headers }, body, about, { cut, follow } = {}) {
    const master = this.random.pick(this.urls());
    if (!master) return undefined;
    const exchange = { ...about, master, sent: Date.now() };
    this.exchanges.push(exchange);
    const far = request(master + url, { method, headers, agent: this.#agent }).on('error', () => undefined);
    const hangUp = () => {
      exchange.hungUp = Date.now();
      far.destroy(new Error('hung up'));
    };
    follow?.once('close', hangUp);
    if (cut) far.write(body.subarray(0, body.length >> 1), () => setTimeout(hangUp, 20));
    else far.end(body);
    try {
      const [response] = await once(far, 'response');
      const reply = { exchange, headers: response.headers, body: await buffer(response) };
      const { location, 'bitten-build': signal, 'bitten-log-size': size } = response.headers;
      Object.assign(exchange, { answered: Date.now(), status: response.statusCode, signal, size: size && +size });
      if (about.kind === 'poll' && location) exchange.build = Number(location.split('/').at(-1));
      // It comes with a poll's answer, or else is asked for.
      exchange.hasRecipe = exchange.status < 300 && response.headers['content-type'] === 'application/x-bitten+xml';
      if (exchange.status >= 400) exchange.text = String(reply.body);
      return cut ? undefined : reply;
    } catch {
      return undefined;
    } finally {
      follow?.off('close', hangUp);
    }
  }
}
