import { Readable } from 'node:stream';
import { fastify } from 'fastify';
import t from 'tap';
import { Connection } from '#src/cli/client/connection.js';
import { HttpError } from '#src/master/http.js';
import { answerSlowly } from '#src/web/api/slow-answer.js';
import { until } from '../support/wait.js';

t.test('an answer that has begun with line feeds still tells of its result, or its failure', async (t) => {
  const server = fastify({ forceCloseConnections: true });
  server.addContentTypeParser('*', (_request, _body, done) => done(null));
  server.post('/api/v1/namespaces/ci/:outcome', ({ params }, reply) => {
    const work = async (begin) => {
      begin();
      await until('the first line feed', () => reply.raw.headersSent);
      if (params.outcome === 'fails') throw new HttpError(507, 'The disk is full');
      return { builds: 3 };
    };
    return answerSlowly(reply, work, 5);
  });
  const url = await server.listen({ host: '127.0.0.1', port: 0 });
  t.teardown(() => server.close());
  const upload = (route) => new Connection({ url, namespace: 'ci', user: 'a' }).upload([route], {}, Readable.from('x'));
  t.same(await upload('works'), { builds: 3 });
  await t.rejects(upload('fails'), { status: 507, message: 'The disk is full' });
});
