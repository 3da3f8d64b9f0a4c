/** An npm registry with just what this project has locked, so that an install depends on no network. */
import { execFileSync } from 'node:child_process';
import { createReadStream, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { listen } from '../../test/support/servers.js';

export const ROOT = path.join(import.meta.dirname, '../..');
export const LOCKED = JSON.parse(readFileSync(path.join(ROOT, 'package-lock.json'), 'utf8')).packages;

/** npm keeps each tarball that it has installed under its digest. */
function tarballOf(cache, integrity) {
  const [algorithm, digest] = integrity.split('-');
  const hex = Buffer.from(digest, 'base64').toString('hex');
  return path.join(cache, '_cacache/content-v2', algorithm, hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));
}

/** Serves the tarballs of npm's cache on this machine, and gives the registry's URL. */
export async function startRegistry(scope, host) {
  const cache = execFileSync('npm', ['config', 'get', 'cache'], { encoding: 'utf8' }).trim();
  const [packages, tarballs] = [new Map(), new Map()];
  const server = createServer((request, response) => {
    const name = decodeURIComponent(request.url.slice(1));
    if (packages.has(name))
      return response.setHeader('content-type', 'application/json').end(JSON.stringify(packages.get(name)));
    if (tarballs.has(name) && existsSync(tarballs.get(name)))
      return createReadStream(tarballs.get(name)).pipe(response);
    response.writeHead(404).end(JSON.stringify({ error: `${name} is not in ${cache}; run npm ci first` }));
  });
  const url = `http://${host}:${await listen(scope, server, host)}/`;
  for (const [place, { integrity, ...locked }] of Object.entries(LOCKED)) {
    if (!integrity) continue;
    const { version, name = place.split('node_modules/').at(-1) } = locked;
    const file = `${name}/-/${version}.tgz`;
    tarballs.set(file, tarballOf(cache, integrity));
    const manifest = { ...locked, name, dist: { integrity, tarball: url + file } };
    const versions = { ...packages.get(name)?.versions, [version]: manifest };
    packages.set(name, { name, versions, 'dist-tags': { latest: version } });
  }
  return url;
}
