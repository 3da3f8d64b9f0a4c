/** What the system depends on: a git server that can go away, a forge that notes commit statuses, and a wall clock. */
import { createServer } from 'node:http';
import { Clock } from '../support/clock.js';
import { gitOverHttp } from '../support/git-server.js';
import { postbox } from '../support/inboxes.js';
import { gitRepository } from '../support/repository.js';
import { listen } from '../support/servers.js';

export class Surroundings {
  repository = gitRepository();
  clock = new Clock();
  /** How many outages of the source are going on. */
  outages = 0;
  #turn = 0;

  async start(t) {
    const serveGit = gitOverHttp(this.repository.dir);
    const server = createServer((request, response) => {
      if (this.outages === 0) serveGit(request, response);
      else if (this.#turn++ % 2) response.writeHead(503).end();
      else request.socket.destroy();
    });
    this.sourceUrl = `http://127.0.0.1:${await listen(t, server)}/project.git`;
    this.forge = await postbox(t, () => [201, '{}']);
  }

  /** The last state of each commit status, by revision and context. */
  get statuses() {
    return Object.fromEntries(
      this.forge.posts.map(({ url, body }) => [`${url.split('/').at(-1)} ${body.context}`, body.state]),
    );
  }
}
