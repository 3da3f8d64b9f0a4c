/** The parameters of a request's query. */
import type { FastifyRequest } from 'fastify';
import { HttpError } from '../master/http.js';

/** A query parameter; the first, if it is repeated. */
export function queryOf(request: FastifyRequest, name: string): string | undefined {
  const value = (request.query as Record<string, string | string[] | undefined>)[name];
  return Array.isArray(value) ? value[0] : value;
}

export function wholeNumberOf(request: FastifyRequest, name: string): number | undefined {
  const value = queryOf(request, name);
  if (value !== undefined && !/^\d{1,15}$/.test(value)) throw new HttpError(400, `${name} must be a whole number`);
  return value === undefined ? undefined : Number(value);
}

export function choiceOf<T extends string>(
  request: FastifyRequest,
  name: string,
  choices: readonly T[],
): T | undefined {
  const value = queryOf(request, name);
  const choice = choices.find((known) => known === value);
  if (value && !choice) throw new HttpError(400, `${name} must be ${choices.join(' or ')}`);
  return choice;
}

export function flagOf(request: FastifyRequest, name: string): boolean | undefined {
  const value = choiceOf(request, name, ['true', 'false']);
  return value && value === 'true';
}
