import {
  CORE_SCHEMA,
  EVENT_ID,
  YAMLException,
  constructFromEvents,
  getScalarValue,
  mergeTag,
  parseEvents,
  type Event,
} from 'js-yaml';
import { InputError } from './errors.js';

export interface YamlDocument {
  value: unknown;
  /** The line of the field at `path`, or of the nearest one above it that exists. */
  lineOf(path: readonly string[]): number;
}

const SCHEMA = CORE_SCHEMA.withTags(mergeTag);
/** Aliases of aliases can make a few lines stand for billions of values. */
const MAX_VALUES = 1_000_000;

export function parseYaml(source: string): YamlDocument[] {
  let events: Event[], values: unknown[];
  try {
    events = parseEvents(source, {});
    values = constructFromEvents(events, { source, schema: SCHEMA });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    throw new InputError(
      describePasteError(source, error.mark?.line) ?? error.reason,
      error.mark && { line: error.mark.line + 1, column: error.mark.column + 1 },
    );
  }
  const starts = events.flatMap((event, index) => (event.type === EVENT_ID.DOCUMENT ? [index + 1] : []));
  const budget = { left: MAX_VALUES };
  return values.map((value, index) => ({
    value: copyAliases(value, budget, 0),
    lineOf: (path) => source.slice(0, offsetOf(source, events, starts[index] ?? 0, path)).split(/\r\n?|\n/).length,
  }));
}

/** Text that was copied from a page breaks in ways that the parser's own words do not explain. */
function describePasteError(source: string, line = -1): string | undefined {
  const near = source.split(/\r\n?|\n/).slice(Math.max(0, line - 1), line + 1);
  if (near.some((it) => it.startsWith('```'))) return 'a Markdown fence is not YAML; remove the lines with ```';
  return near.some((it) => /(^\s*|[:-])\u00a0/.test(it))
    ? 'a no-break space here or on the line before must be a plain space'
    : undefined;
}

/** Copies what aliases share, so that filling in a default at one place does not change another. */
function copyAliases(value: unknown, budget: { left: number }, depth: number): unknown {
  if (--budget.left < 0 || depth > 200) throw new InputError('its aliases expand to too many values');
  if (Array.isArray(value)) return value.map((item) => copyAliases(item, budget, depth + 1));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyAliases(item, budget, depth + 1)]));
}

const isCollection = (event?: Event): boolean => event?.type === EVENT_ID.MAPPING || event?.type === EVENT_ID.SEQUENCE;

function startOf(event?: Event): number {
  if (event?.type === EVENT_ID.SCALAR) return event.valueStart;
  return event?.type === EVENT_ID.MAPPING || event?.type === EVENT_ID.SEQUENCE ? event.start : -1;
}

/** Where the events of each child of a collection begin. In a mapping, keys and values take turns. */
function childrenOf(events: Event[], parent: number): number[] {
  const children: number[] = [];
  for (let index = parent + 1, depth = 0; isCollection(events[parent]) && index < events.length; index++) {
    if (events[index]?.type === EVENT_ID.POP) {
      if (depth-- === 0) break;
      continue;
    }
    if (depth === 0) children.push(index);
    if (isCollection(events[index])) depth++;
  }
  return children;
}

function offsetOf(source: string, events: Event[], root: number, path: readonly string[]): number {
  let node = root;
  let offset = Math.max(0, startOf(events[root]));
  for (const segment of path) {
    const children = childrenOf(events, node);
    const inMapping = events[node]?.type === EVENT_ID.MAPPING;
    const isKey = (child: number, index: number): boolean => {
      const event = events[child];
      return index % 2 === 0 && event?.type === EVENT_ID.SCALAR && getScalarValue(source, event) === segment;
    };
    const found = inMapping ? children.findIndex(isKey) : Number(segment);
    const [first, value] = [children[found], children[inMapping ? found + 1 : found]];
    if (first === undefined || value === undefined) break;
    offset = Math.max(offset, startOf(events[first]));
    node = value;
  }
  return offset;
}
