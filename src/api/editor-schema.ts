/** One JSON Schema for every YAML document that Bitten reads: a manifest, or a recipe file. */
import type { JsonSchema } from './crds.js';
import { CUSTOM_KINDS, KINDS, type Kind } from './kinds.js';
import { API_VERSION } from './meta.js';
import { RecipeSpecSchema } from './recipe.js';
import { resourceSchemaOf } from './validate.js';

const WRITTEN_KINDS: Kind[] = [...CUSTOM_KINDS, 'Secret'];

/** Turns our own keywords into standard ones. */
function standard(schema: JsonSchema): JsonSchema {
  const { properties, items, additionalProperties, exactlyOne, frozen, hint, description, required, ...rest } = schema;
  // We fill defaults in before we look for what is missing, and an editor does not.
  const needed = (required as string[] | undefined)?.filter((name) => properties?.[name]?.default === undefined);
  return {
    ...(description ? { description } : {}),
    ...Object.fromEntries(Object.entries(rest).filter(([keyword]) => !keyword.startsWith('x-'))),
    ...(needed?.length && { required: needed }),
    ...(exactlyOne && { oneOf: exactlyOne.map((name) => ({ required: [name] })) }),
    ...(properties && {
      properties: Object.fromEntries(Object.entries(properties).map(([name, field]) => [name, standard(field)])),
    }),
    ...(items && { items: standard(items) }),
    ...(additionalProperties !== undefined && {
      additionalProperties:
        typeof additionalProperties === 'object' ? standard(additionalProperties) : additionalProperties,
    }),
  };
}

function manifestSchema(kind: Kind): JsonSchema {
  const { properties, ...rest } = standard(resourceSchemaOf(kind));
  const isOurs = kind !== 'Secret' && kind !== 'ConfigMap';
  return {
    ...(isOurs && { description: KINDS[kind].description }),
    ...rest,
    properties: {
      ...properties,
      apiVersion: { const: isOurs ? API_VERSION : 'v1' },
      ...(kind === 'Recipe' && { spec: definition('RecipeSpec') }),
    },
  };
}

const definition = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });

export function editorSchemaText(): string {
  const hasField = (name: string): JsonSchema => ({ type: 'object', required: [name] });
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A Bitten manifest or recipe file',
    type: ['object', 'array'],
    properties: { apiVersion: { type: 'string' }, kind: { type: 'string', examples: WRITTEN_KINDS } },
    allOf: [
      ...WRITTEN_KINDS.map((kind) => ({
        if: { ...hasField('kind'), properties: { kind: { const: kind } } },
        then: definition(kind),
      })),
      // Other projects' kinds may share a file with ours, and are skipped.
      {
        if: { ...hasField('apiVersion'), properties: { apiVersion: { const: API_VERSION } } },
        then: { required: ['kind'], properties: { kind: { enum: CUSTOM_KINDS } } },
      },
      { if: { type: 'array' }, then: definition('RecipeSpec/properties/steps') },
      {
        if: { type: 'object', not: { anyOf: [hasField('kind'), hasField('apiVersion')] } },
        then: definition('RecipeSpec'),
      },
    ],
    definitions: {
      ...Object.fromEntries(WRITTEN_KINDS.map((kind) => [kind, manifestSchema(kind)])),
      RecipeSpec: standard(RecipeSpecSchema),
    },
  };
  return `${JSON.stringify(schema, undefined, 2)}\n`;
}
