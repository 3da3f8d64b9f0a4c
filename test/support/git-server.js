import { spawn } from 'node:child_process';

/** A request handler that serves the repository in `dir` at any path, by git's smart protocol. */
export function gitOverHttp(dir) {
  return (request, response) => {
    const listing = request.method === 'GET';
    const version = request.headers['git-protocol'] ?? '';
    const args = ['upload-pack', '--stateless-rpc', ...(listing ? ['--advertise-refs'] : []), dir];
    const git = spawn('git', args, {
      env: { ...process.env, GIT_PROTOCOL: version },
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    response.setHeader('content-type', `application/x-git-upload-pack-${listing ? 'advertisement' : 'result'}`);
    if (listing && !version.includes('version=2')) response.write('001e# service=git-upload-pack\n0000');
    request.pipe(git.stdin).on('error', () => {});
    git.stdout.pipe(response);
  };
}

/** Lets only this login through to a handler. `seen` collects every login that is offered. */
export function behindLogin({ username, password }, handler, seen = []) {
  return (request, response) => {
    const { authorization } = request.headers;
    const offered = authorization && Buffer.from(authorization.slice('Basic '.length), 'base64').toString();
    if (offered) seen.push(offered);
    if (offered === `${username}:${password}`) return handler(request, response);
    response.writeHead(401, { 'www-authenticate': 'Basic realm="x"', 'content-length': 0 }).end();
  };
}
