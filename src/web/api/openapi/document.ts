import { VERSION } from '../../../version.js';
import { namedSchemas, portable } from './components.js';
import { json, OPERATIONS, TEXT, type MediaTypes, type Operation } from './operations.js';

const PATH_PARAMETERS: Record<string, string> = {
  namespace: 'The namespace. That of bitten serve is default.',
  name: 'The name. A Build also goes by its number, and a Slave by the name that it gave itself.',
  category: 'test, coverage, lint, metric, or any other that a step reported.',
  file: 'The name of the attachment.',
};

const REFUSALS = {
  400: 'A parameter or the body is wrong.',
  401: 'The login is missing or wrong.',
  403: "The login's role may not do this, or the request comes from a page of another site.",
  404: 'There is no such thing.',
};

const contentOf = (content: MediaTypes): object =>
  Object.fromEntries(Object.entries(content).map(([type, schema]) => [type, { schema }]));

function parametersOf({ route, query = {} }: Operation): object[] {
  return [
    ...[...route.matchAll(/\{(\w+)\}/g)].map(([, name = '']) => ({
      name,
      in: 'path',
      required: true,
      description: PATH_PARAMETERS[name],
      schema: { type: 'string' },
    })),
    ...Object.entries(query).map(([name, { description, ...schema }]) => ({
      name,
      in: 'query',
      description,
      schema: portable(schema),
    })),
  ];
}

function audienceOf(route: string): string {
  if (route.startsWith('get')) return 'For viewers, developers and admins.';
  return /\/(builds|rebuild|cancel|approve|try|try\/base)$/.test(route) ? 'For developers and admins.' : 'For admins.';
}

function describe(operation: Operation): object {
  const { id, route, summary, status = 200, gives, body, refusals, open } = operation;
  const content = contentOf(route.includes(' /api/') ? json('Error') : TEXT);
  const failures = Object.entries({ ...(!open && REFUSALS), ...refusals, default: 'Any other failure.' });
  return {
    operationId: id,
    summary,
    description: open ? 'Needs no login.' : audienceOf(route),
    security: open ? [] : undefined,
    parameters: parametersOf(operation),
    requestBody: body && { content: contentOf(body) },
    responses: {
      [status]: { description: 'Success.', content: contentOf(gives) },
      ...Object.fromEntries(failures.map(([code, description]) => [code, { description, content }])),
    },
  };
}

/** `prefix` is the path under which the client reaches the master. */
export function openApiDocument(prefix: string): object {
  const paths: Record<string, object> = {};
  for (const operation of OPERATIONS) {
    const [method = '', path = ''] = operation.route.split(' ');
    paths[path] = { ...paths[path], [method]: describe(operation) };
  }
  return {
    openapi: '3.0.3',
    info: { title: 'Bitten', version: VERSION, description: 'Builds, their logs and reports, and slaves.' },
    servers: [{ url: prefix || '/' }],
    security: [{ login: [] }, { token: [] }],
    paths,
    components: {
      securitySchemes: { login: { type: 'http', scheme: 'basic' }, token: { type: 'http', scheme: 'bearer' } },
      schemas: namedSchemas(),
    },
  };
}
