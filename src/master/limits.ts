const KiB = 1024;
const MiB = 1024 * KiB;
const GiB = 1024 * MiB;

/** Each can be set with `--limit NAME=VALUE`. The table in docs/limits.md is generated from this one. */
export const LIMITS = {
  messageSize: { value: 256 * KiB, unit: 'bytes', of: "A slave's registration, or a request to the API", past: '413' },
  hookSize: { value: 25 * MiB, unit: 'bytes', of: 'A push notice', past: '413' },
  trySize: { value: 10 * MiB, unit: 'bytes', of: 'The patch of `bitten try`', past: '413' },
  resultSize: {
    value: 2 * GiB,
    unit: 'bytes',
    of: "The request with a step's result",
    past: '413, and the build fails',
  },
  elementSize: {
    value: 64 * MiB,
    unit: 'bytes',
    of: 'One log line, error or report item in a result',
    past: '400, and the build ends as Errored',
  },
  logSize: { value: 2 * GiB, unit: 'bytes', of: "One step's log", past: 'The log is cut, and says so' },
  reportSize: { value: GiB, unit: 'bytes', of: 'One report of one step', past: 'The step fails' },
  reportCategories: { value: 20, unit: '', of: 'Report categories in one step', past: 'The step fails' },
  attachmentSize: { value: 2 * GiB, unit: 'bytes', of: 'One attachment', past: '413, so the step fails' },
  attachments: { value: 1000, unit: '', of: 'Attachments of a build or configuration', past: '413, so the step fails' },
  xmlDepth: {
    value: 100,
    unit: '',
    of: 'Nesting of XML elements and entities',
    past: '400, or Ready=False for a recipe',
  },
  entityExpansion: {
    value: 4 * MiB,
    unit: 'bytes',
    of: 'Text that the entities of a recipe produce',
    past: 'Ready=False',
  },
  steps: {
    value: 500,
    unit: '',
    of: 'Steps of a recipe; at most 750, so that they fit a status',
    past: 'Ready=False',
    most: 750,
  },
  properties: { value: 1000, unit: '', of: 'Properties of a slave', past: '400' },
  slaves: {
    value: 20_000,
    unit: '',
    of: 'Registered slaves of a namespace',
    past: 'A Silent one that is not paused makes room; with none, 403 for a new name',
  },
  matrixSize: { value: 256, unit: '', of: 'Combinations of a matrix, before exclude', past: 'Ready=False' },
  branches: { value: 500, unit: '', of: 'Branches that one configuration builds', past: 'Ready=False' },
  ruleTime: { value: 200, unit: 'ms', of: 'Matching one platform rule', past: 'The rule fails, and says so' },
} as const;

export type Limits = Record<keyof typeof LIMITS, number>;

export const DEFAULT_LIMITS = Object.fromEntries(
  Object.entries(LIMITS).map(([name, { value }]) => [name, value]),
) as Limits;

export function formatBytes(bytes: number): string {
  const [size, unit] = (
    [
      [GiB, 'GiB'],
      [MiB, 'MiB'],
      [KiB, 'KiB'],
    ] as const
  ).find(([size]) => bytes >= size) ?? [1, 'bytes'];
  return `${Number((bytes / size).toFixed(1))} ${unit}`;
}

/** Something was larger than its limit allows. The message says how to raise that. */
export class LimitError extends Error {
  override readonly name = 'LimitError';

  constructor(what: string, limit: keyof Limits, limits: Limits) {
    const value = LIMITS[limit].unit === 'bytes' ? formatBytes(limits[limit]) : limits[limit];
    super(`${what} is past the limit of ${value}; the master's --limit ${limit}=… raises it`);
  }
}

/** Passes a stream on until it has been longer than the limit. */
export async function* limited(
  source: AsyncIterable<Uint8Array>,
  most: number,
  error: () => Error,
): AsyncIterable<Uint8Array> {
  let size = 0;
  for await (const chunk of source) {
    if ((size += chunk.length) > most) throw error();
    yield chunk;
  }
}
