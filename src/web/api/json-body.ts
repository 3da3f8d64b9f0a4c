import type { Static, TSchema } from '@sinclair/typebox';
import type { FastifyRequest } from 'fastify';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError, messageOf } from '../../formats/errors.js';
import { readMessage } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';

/** A request's body, which must fit the schema. An empty one is `{}`. */
export async function jsonBodyOf<T extends TSchema>(
  request: FastifyRequest,
  settings: Settings,
  schema: T,
): Promise<Static<T>> {
  const text = (await readMessage(request, settings)).toString().trim();
  let body: unknown;
  try {
    body = JSON.parse(text || '{}');
  } catch (error) {
    throw new InputError(`The body is not JSON: ${messageOf(error)}`);
  }
  const violations = violationsOf(schema, body);
  if (violations.length > 0) throw new InputError(`In the body, ${violations.map(formatViolation).join('; ')}`);
  return body;
}
