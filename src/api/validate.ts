/** Checks resources against their schemas as an API server would, for the embedded store and `bitten check`. */
import type { TSchema } from '@sinclair/typebox';
import { Ajv, type ErrorObject } from 'ajv';
import type { JsonSchema } from './crds.js';
import { group, map, optional, resourceName, text } from './fields.js';
import { KINDS, type Kind } from './kinds.js';

export interface Violation {
  /** The way to the field, such as `['spec', 'rules', '0']`. */
  path: string[];
  problem: string;
}

export const AJV_OPTIONS = {
  allErrors: true,
  useDefaults: true,
  strict: false,
  verbose: true,
  validateSchema: false,
  validateFormats: false,
  meta: false,
  code: { optimize: false },
};
const ajv = new Ajv(AJV_OPTIONS);
ajv.addKeyword({
  keyword: 'exactlyOne',
  type: 'object',
  validate: (fields: string[], data: object) => fields.filter((field) => Object.hasOwn(data, field)).length === 1,
});

const strings = optional(map('', text('')));
const anything = optional(group('', {}, { additionalProperties: true }));
const envelope = {
  apiVersion: text(''),
  kind: text(''),
  metadata: group(
    '',
    { name: resourceName(''), labels: strings, annotations: strings },
    { additionalProperties: true },
  ),
};
const base64 = text('', { pattern: '^[A-Za-z0-9+/\\s]*(=\\s*){0,2}$', hint: 'base64; plain text goes in stringData' });
const schemas = new Map<Kind, TSchema>([
  [
    'Secret',
    group(
      '',
      { ...envelope, type: optional(text('')), data: optional(map('', base64)), stringData: strings },
      { patternProperties: { '^immutable$': { type: 'boolean' } } },
    ),
  ],
  ['ConfigMap', group('', { ...envelope, data: strings })],
  ...Object.entries(KINDS).map(([kind, { spec }]): [Kind, TSchema] => [
    kind as Kind,
    group('', { ...envelope, spec, status: anything }),
  ]),
]);

const TYPE_NAMES: Record<string, string> = {
  object: 'a mapping',
  array: 'a list',
  string: 'text',
  boolean: 'true or false',
  integer: 'a whole number',
};

export function violationOf(error: ErrorObject): Violation {
  const path = error.instancePath
    .split('/')
    .slice(1)
    .map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'));
  const schema = error.parentSchema as JsonSchema;
  const params = error.params as Record<string, string>;
  switch (error.keyword) {
    case 'additionalProperties': {
      const known = Object.keys(schema.properties ?? {}).join(', ');
      return { path: [...path, params.additionalProperty ?? ''], problem: `is not a known field (known: ${known})` };
    }
    case 'required':
      return { path: [...path, params.missingProperty ?? ''], problem: 'is missing' };
    case 'exactlyOne':
      return { path, problem: `must have exactly one of ${schema.exactlyOne?.join(', ')}` };
    case 'enum':
      return { path, problem: `must be one of ${(schema.enum as string[]).join(', ')}` };
    case 'type': {
      const advice = params.type === 'string' && typeof error.data !== 'object' ? '; put it in quotes' : '';
      return { path, problem: `must be ${schema.hint ?? TYPE_NAMES[params.type ?? ''] ?? params.type}${advice}` };
    }
    default:
      return {
        path,
        problem: error.keyword === 'pattern' && schema.hint ? `must be ${schema.hint}` : `${error.message}`,
      };
  }
}

/** Checks a value against a schema, and fills the schema's defaults into it. */
export function violationsOf(schema: TSchema, value: unknown): Violation[] {
  const validate = ajv.compile(schema);
  return validate(value) ? [] : (validate.errors ?? []).map(violationOf);
}

export const resourceSchemaOf = (kind: Kind): JsonSchema => schemas.get(kind) as TSchema;

/** The same for a whole resource. Its status is not looked at. */
export function validateResource(kind: Kind, resource: unknown): Violation[] {
  return violationsOf(schemas.get(kind) as TSchema, resource);
}

export function formatViolation({ path, problem }: Violation): string {
  const field = path.map((segment, index) =>
    /^\d+$/.test(segment) ? `[${segment}]` : `${index ? '.' : ''}${segment}`,
  );
  return `${field.join('') || 'it'} ${problem}`;
}
