/** Signing in to two masters behind one address, under a path prefix. */
import { request } from 'node:http';
import { clientsOf } from './client.js';
import { serve } from './master.js';
import { listen, startProvider } from './provider.js';
import { scratch } from './repository.js';
import { configuration, plainRecipe, platform } from './resources.js';
import { until } from './wait.js';

/** A sign-in and a `bitten login` begin at the first master and end at the second. */
export async function startPair(t, second) {
  const provider = await startProvider(t, { ada: { groups: ['engineers'] } });
  const masters = [];
  const address = await listen(t, (incoming, response) => {
    const { method, url, headers } = incoming;
    const target = masters[/^\/ci\/(oidc\/callback|cli\/token|api)/.test(url) ? 1 : 0];
    const forwarded = request(target.url + url, { method, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded.on('error', () => response.destroy()));
  });
  const root = `${address}/ci`;
  provider.open(root);
  const flags = [...provider.flags, '--oidc-role', 'developer=engineers', '--public-url', root, '--blobs', scratch()];
  const options = { flags, prepare: (master) => (master.env = provider.env) };
  const resources = [platform(), plainRecipe(), configuration()];
  masters.push(await serve(t, resources, options));
  masters.push(await second(masters[0], resources, options));
  return { root, masters, ...clientsOf(t, { url: root }) };
}

/** The address and the code that a running `bitten login` prints. */
export async function promptOf(command) {
  const [, url, code] = await until('an address', () => /(http\S+)\n.* code (\S+)\n/.exec(command.stderr));
  return { url, code };
}
