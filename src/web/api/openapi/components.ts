/** The named schemas of the OpenAPI document, made from those that validate resources and give the CRDs. */
import type { TSchema } from '@sinclair/typebox';
import { RestoreResultSchema } from '../../../api/backup.js';
import { BuildStatusSchema } from '../../../api/build.js';
import { CachesSchema, ClearCachesSchema } from '../../../api/caches.js';
import type { JsonSchema } from '../../../api/crds.js';
import { choice, count, group, list, map, optional, ref, text, time } from '../../../api/fields.js';
import { CUSTOM_KINDS, KINDS, type CustomKind } from '../../../api/kinds.js';
import { API_VERSION } from '../../../api/meta.js';
import { ReportsSchema } from '../../../api/reports.js';
import { LogMatchesSchema } from '../log-search.js';
import {
  ErrorSchema,
  ExplanationSchema,
  ForceRequestSchema,
  TryBaseRequestSchema,
  TryBaseSchema,
  TryRequestSchema,
  MasterSchema,
  ProgressSchema,
  TestsSchema,
  TrendPointSchema,
} from '../schemas.js';

/** Says in OpenAPI's words what our own keywords mean, or leaves them out. */
export function portable(schema: JsonSchema): JsonSchema {
  const { properties, items, additionalProperties, exactlyOne, frozen, hint, ...rest } = schema;
  const values = typeof additionalProperties === 'object' ? portable(additionalProperties) : additionalProperties;
  return {
    ...rest,
    oneOf: exactlyOne?.map((field) => ({ required: [field] })),
    properties:
      properties && Object.fromEntries(Object.entries(properties).map(([name, field]) => [name, portable(field)])),
    items: items && portable(items),
    additionalProperties: values,
  };
}

const MetadataSchema = group(
  'As in Kubernetes.',
  {
    name: text('Its name.'),
    namespace: text('Its namespace.'),
    uid: text('Tells it from an earlier resource of the same name.'),
    resourceVersion: text('Changes with every write.'),
    generation: optional(count('Grows with every change of the spec.')),
    creationTimestamp: time('When it was created.'),
    labels: optional(map('Its labels.', text('The value.'))),
    annotations: optional(map('Its annotations.', text('The value.'))),
  },
  { additionalProperties: true },
);

function schemasOf(kind: CustomKind): [string, JsonSchema][] {
  const { description, spec, status } = KINDS[kind];
  const typed = (name: string): Record<string, TSchema> => ({
    apiVersion: choice('The API group and version.', [API_VERSION]),
    kind: choice('The kind.', [name]),
  });
  const paging = group('Where the list goes on, if limit has cut it.', {
    continue: optional(text('The parameter continue of the next page.')),
    remainingItemCount: optional(count('How many more there are. Only a filtered or ordered list has it.')),
  });
  const page = { ...typed(`${kind}List`), items: list('The resources.', ref(kind)), metadata: paging };
  return [
    [kind, group(description, { ...typed(kind), metadata: ref('Metadata'), spec, status: optional(status) })],
    [`${kind}List`, group(`Resources of the kind ${kind}.`, page)],
  ];
}

export function namedSchemas(): Record<string, JsonSchema> {
  const { test, coverage, lint, metric } = ReportsSchema.properties;
  const reports = { TestReport: test, CoverageReport: coverage, LintReport: lint, MetricReport: metric };
  const OtherReport = group('A report of any other category.', {
    items: list('The items.', map('One item, as the slave sent it.', text('A field.'))),
  });
  const schemas: Record<string, JsonSchema> = {
    ...Object.fromEntries(CUSTOM_KINDS.flatMap(schemasOf)),
    ...reports,
    OtherReport,
    Report: { description: 'A whole report.', anyOf: [...Object.keys(reports), 'OtherReport'].map(ref) },
    NewBuilds: group('The builds that were made.', { items: list('The builds.', ref('Build')) }),
    Attachments: group('Files that are kept.', {
      items: list('The files, by name.', BuildStatusSchema.properties.attachments.items),
    }),
    Trend: group("A configuration's history.", { items: list('Oldest first.', TrendPointSchema) }),
    Tests: TestsSchema,
    Caches: CachesSchema,
    ClearCaches: ClearCachesSchema,
    RestoreResult: RestoreResultSchema,
    Metadata: MetadataSchema,
    Master: MasterSchema,
    ForceRequest: ForceRequestSchema,
    TryBaseRequest: TryBaseRequestSchema,
    TryBase: TryBaseSchema,
    TryRequest: TryRequestSchema,
    LogMatches: LogMatchesSchema,
    Progress: ProgressSchema,
    Explanation: ExplanationSchema,
    Error: ErrorSchema,
  };
  return Object.fromEntries(Object.entries(schemas).map(([name, schema]) => [name, portable(schema)]));
}
