/** Does to a status what an API server does with the CRD's schema: prunes it, and then checks it. */
import { isDeepStrictEqual } from 'node:util';
import { Ajv } from 'ajv';
import type { JsonSchema } from './crds.js';
import { KINDS, type CustomKind } from './kinds.js';
import { AJV_OPTIONS, violationOf, type Violation } from './validate.js';

type Fields = Record<string, unknown>;
const isFields = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

function isDateTime(text: string): boolean {
  const day = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i.exec(text)?.[1];
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) === true;
}

const ajv = new Ajv({ ...AJV_OPTIONS, validateFormats: true, formats: { 'date-time': isDateTime } });
ajv.addKeyword({
  keyword: 'x-kubernetes-list-map-keys',
  type: 'array',
  error: { message: 'has two items with the same key' },
  errors: false,
  validate: (keys: string[], items: (Fields | null)[]) =>
    new Set(items.map((item) => JSON.stringify(keys.map((key) => item?.[key])))).size === items.length,
});

/** A copy without the fields that are null, or that the schema does not know. */
function pruned(schema: JsonSchema, value: unknown): unknown {
  if (!isFields(value) || schema['x-kubernetes-preserve-unknown-fields']) return value;
  if (Array.isArray(value)) return value.map((item) => pruned(schema.items ?? {}, item));
  const { properties = {}, additionalProperties } = schema;
  const fields: [string, unknown][] = [];
  for (const [name, field] of Object.entries(value)) {
    const known = Object.hasOwn(properties, name) ? properties[name] : additionalProperties;
    if (typeof known === 'object' && field !== null) fields.push([name, pruned(known, field)]);
  }
  return Object.fromEntries(fields);
}

const valueAt = (root: unknown, path: string[]): unknown =>
  path.reduce((value, name) => (isFields(value) ? value[name] : undefined), root);

/** What would be stored, and why it would be refused. A fault in a value that is as it was `before` is let pass. */
export function admitStatus(
  kind: CustomKind,
  given: unknown,
  before: unknown,
): { status: unknown; violations: Violation[] } {
  const schema: JsonSchema = KINDS[kind].status;
  const status = pruned(schema, JSON.parse(JSON.stringify(given ?? null))) ?? undefined;
  const validate = ajv.compile(schema);
  if (status === undefined || validate(status)) return { status, violations: [] };
  const violations = (validate.errors ?? []).flatMap((error) => {
    const { path, problem } = violationOf(error);
    const place = error.keyword === 'required' ? path.slice(0, -1) : path;
    return isDeepStrictEqual(valueAt(status, place), valueAt(before, place))
      ? []
      : [{ path: ['status', ...path], problem }];
  });
  return { status, violations };
}
