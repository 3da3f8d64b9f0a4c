// The rows of docs/fields.md. Fields that several objects share are described once, and the others point there.
import { isDeepStrictEqual } from 'node:util';
import { CUSTOM_KINDS, KINDS } from '#src/api/kinds.js';

const code = (text) => `\`${text}\``;

/** Every kind has these, so the page's introduction describes them. */
const COMMON = ['status.observedGeneration', 'status.conditions'];
/** The master's notes to itself. Nobody sets or reads them, so the page only names them. */
export const BOOKKEEPING = {
  BuildConfiguration: ['status.queued', 'status.lastScheduleTime'],
  Build: [
    'spec.event',
    'spec.try',
    'spec.search',
    'status.held',
    'status.tip',
    'status.recipe',
    'status.setup',
    'status.expectedFailuresDigest',
    'status.pause',
    'status.returns',
    'status.slave.owner',
    'status.slave.turn',
    'status.formerOwners',
    'status.shards[].failedSteps',
    'status.shards[].goesOn',
    'status.judgement',
  ],
};
/** For fewer fields, a pointer is longer than they are. */
const FEWEST_SHARED = 3;

const propertiesOf = (schema) => (schema.items ?? schema).properties ?? {};
const namesOf = (schema) => Object.keys(propertiesOf(schema));
const isReference = (schema) => isDeepStrictEqual(Object.keys(schema.properties ?? {}), ['name']);

function typeOf(schema) {
  if (schema.enum) return schema.enum.map(code).join(', ');
  if (isReference(schema)) return code('{name}');
  if (schema.type === 'array') return schema.items.type === 'object' ? 'list' : `list of ${typeOf(schema.items)}`;
  if (schema.type === 'object') return schema.additionalProperties ? 'map' : 'object';
  if (schema.format === 'date-time') return 'time';
  return schema.hint?.startsWith('a duration') ? 'duration' : schema.type;
}

function* fieldsOf(kind, parent, prefix) {
  for (const [name, schema] of Object.entries(propertiesOf(parent))) {
    const path = prefix + name;
    if (COMMON.includes(path) || BOOKKEEPING[kind]?.includes(path)) continue;
    const inner = `${path}${schema.items ? '[]' : ''}.`;
    const required = path.startsWith('spec.') && (parent.items ?? parent).required?.includes(name);
    yield { kind, path, inner, schema, required };
    if (!isReference(schema)) yield* fieldsOf(kind, schema, inner);
  }
}

const FIELDS = CUSTOM_KINDS.flatMap((kind) => [
  ...fieldsOf(kind, KINDS[kind].spec, 'spec.'),
  ...fieldsOf(kind, KINDS[kind].status, 'status.'),
]);

/** Where an object's fields are described: at the first of the largest objects that have them all. */
function homeOf(field) {
  const own = Object.entries(propertiesOf(field.schema));
  if (own.length < FEWEST_SHARED) return field;
  return FIELDS.filter(({ schema }) => own.every(([name, it]) => isDeepStrictEqual(propertiesOf(schema)[name], it)))
    .sort((a, b) => namesOf(b.schema).length - namesOf(a.schema).length)
    .at(0);
}

function pointerOf(field) {
  const home = homeOf(field);
  if (home === field) return '';
  const place = code(home.path) + (home.kind === field.kind ? '' : ` of a [${home.kind}](#${home.kind.toLowerCase()})`);
  const names = namesOf(field.schema);
  return names.length === namesOf(home.schema).length
    ? ` Has the fields of ${place}.`
    : ` Has ${names.map(code).join(', ')}, as in ${place}.`;
}

/** Each row has a field's path, its type and its meaning. */
export function fieldRowsOf(kind) {
  const fields = FIELDS.filter((field) => field.kind === kind);
  const elsewhere = fields.filter((field) => homeOf(field) !== field);
  return fields
    .filter(({ path }) => !elsewhere.some(({ inner }) => path.startsWith(inner)))
    .map((field) => {
      const { path, schema, required } = field;
      const meaning = schema.description.replace(/\$\{\w+\}|NAME <ADDRESS>/g, code);
      const fallback = schema.default === undefined ? '' : ` Default: ${code(schema.default)}.`;
      return [code(path), typeOf(schema) + (required ? ', required' : ''), meaning + fallback + pointerOf(field)];
    });
}
