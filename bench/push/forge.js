/** A real Gitea, with relays before it and before the master. They tell when a hook or a status passes, so nothing polls. */
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { EventEmitter, on } from 'node:events';
import { createServer, request } from 'node:http';
import { promisify } from 'node:util';
import { giteaServer } from '../../test/support/gitea.js';
import { listen } from '../../test/support/servers.js';
import { now } from '../measure.js';

const HOOK_SECRET = 'only-for-benchmarks';
const PATIENCE = 900_000;

/** Passes requests on to `target`, and tells `note` of each once it is answered. Gives its own URL. */
async function relay(scope, host, target, note) {
  const server = createServer((incoming, response) => {
    const { method, url, headers } = incoming;
    const [began, body] = [now(), []];
    const outgoing = request(target + url, { method, headers }, (answer) => {
      answer.on('end', () => note({ url, began, ended: now(), body: Buffer.concat(body).toString() }));
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    incoming.on('data', (chunk) => body.push(chunk)).pipe(outgoing.on('error', () => response.destroy()));
  });
  return `http://${host}:${await listen(scope, server, host)}`;
}

/** `host` is an address of this machine that the master and the slaves reach. `queue` is Gitea's `[queue] TYPE`. */
export async function startForge(scope, host, queue) {
  const { alice, url: direct } = await giteaServer(scope, { queue });
  const traffic = new EventEmitter();
  const note = (exchange) => traffic.emit('exchange', exchange);
  const url = await relay(scope, host, direct, note);

  /** Runs `begin`, and gives the exchanges from then until Gitea has taken the final status. */
  async function untilStatus(name, revision, begin) {
    const exchanges = [];
    const passing = on(traffic, 'exchange', { signal: AbortSignal.timeout(PATIENCE) });
    await begin();
    for await (const [exchange] of passing) {
      exchanges.push(exchange);
      const status = exchange.url.endsWith(`/statuses/${revision}`) && JSON.parse(exchange.body);
      if (status.context === `bitten/${name}` && status.state !== 'pending') break;
    }
    return exchanges;
  }

  /** A private repository for the configuration of that name. `tree` is a clone of it. */
  async function createRepository(name) {
    const repository = await alice.createRepository(name);
    const tree = repository.clone();
    const secretRef = { name };
    return {
      tree,
      secret: { username: alice.name, password: alice.token, token: alice.token, secret: HOOK_SECRET },
      spec: {
        source: { url: `${url}/${repository.name}.git`, pollInterval: '0', secretRef, hookSecretRef: secretRef },
        forge: { type: 'gitea', secretRef },
      },
      hook: async (master, namespace) =>
        repository.addHook(`${await relay(scope, '127.0.0.1', master, note)}/hooks/${namespace}/${name}`, HOOK_SECRET),
      /** Pushes HEAD, and waits for its final status. */
      async push() {
        const push = { revision: tree.git('rev-parse', 'HEAD') };
        const exchanges = await untilStatus(name, push.revision, async () => {
          push.began = now();
          await promisify(execFile)('git', ['push', '-q', 'origin', 'HEAD'], { cwd: tree.dir });
          push.ended = now();
        });
        const state = (await repository.statuses(push.revision))[`bitten/${name}`];
        assert.equal(state, JSON.parse(exchanges.at(-1).body).state);
        return { ...push, exchanges, state };
      },
    };
  }
  return { createRepository };
}
