import type { Static } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { withStatus } from '../../api/build.js';
import { choice, count, group, list, optional, text } from '../../api/fields.js';
import { LONGEST_QUERY, searchLog } from '../../master/builds/log-search.js';
import type { Blobs } from '../../store/blobs.js';
import { queryOf, wholeNumberOf } from '../query.js';
import { cachedBuildOf, ROOT } from './lookup.js';

const MOST_MATCHES = 1000;

export const LOG_SEARCH_QUERY = {
  q: text('The text to find, taken literally and in either case; default: every line.', { maxLength: LONGEST_QUERY }),
  step: count('Only the step with this index, from 0.'),
  limit: count('The most lines to give.', { minimum: 1, maximum: MOST_MATCHES, default: MOST_MATCHES }),
  continue: text('The continue of the answer before, with the same other parameters.'),
};

export const LogMatchesSchema = group("The lines of a build's log that hold a text.", {
  items: list(
    'The lines, in order.',
    group('One line.', {
      step: count('Its index in status.steps.'),
      line: count("Its number in that step's log, from 1."),
      level: choice('Its level.', ['info', 'warning', 'error']),
      elapsed: optional(count('Milliseconds since its step began, if the slave says.')),
      text: text('Its text without colours; of a long line, the part around the match.'),
    }),
  ),
  continue: optional(text('Where to go on from, if there are more.')),
});

export type LogMatches = Static<typeof LogMatchesSchema>;

export function logSearchRoutes(
  server: FastifyInstance,
  parts: Parameters<typeof cachedBuildOf>[0] & { blobs: Blobs },
): void {
  server.get(`${ROOT}/builds/:name/log/search`, async (request): Promise<LogMatches> => {
    return searchLog(parts.blobs, withStatus(await cachedBuildOf(parts, request)), {
      text: queryOf(request, 'q') ?? '',
      step: wholeNumberOf(request, 'step'),
      limit: Math.min(wholeNumberOf(request, 'limit') || MOST_MATCHES, MOST_MATCHES),
      from: queryOf(request, 'continue') || undefined,
      isAbandoned: () => request.socket.destroyed,
    });
  });
}
