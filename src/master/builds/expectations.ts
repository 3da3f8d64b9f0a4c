import type { AdmittedBuild } from '../../api/build.js';
import { ExpectedFailureSchema, type ExpectedFailure } from '../../api/configuration.js';
import { list } from '../../api/fields.js';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError } from '../../formats/errors.js';
import { matchesWildcard } from '../../formats/wildcard.js';
import { wildcardFinder } from '../../formats/wildcard-set.js';
import { parseYaml } from '../../formats/yaml.js';
import { EXPECTED_AS } from '../../protocol/extensions.js';
import type { ReportItem } from '../../reports/item.js';
import { testIdsOf } from '../../reports/status-item.js';
import { readJson, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { textKey } from '../../store/layout.js';
import { configurationKeyOf } from './build-index.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
}

/** The entry that expects a test, by any of its ids, to fail. */
export type Expectations = (testIds: string | string[]) => ExpectedFailure | undefined;

const FileSchema = list('', ExpectedFailureSchema);

/** Reads an `expectedFailuresFile`. */
export function parseExpectedFailures(text: string): ExpectedFailure[] {
  const [document] = parseYaml(text);
  const entries = document?.value ?? [];
  const [violation] = violationsOf(FileSchema, entries);
  if (violation) throw new InputError(formatViolation(violation), { line: document?.lineOf(violation.path) });
  return entries as ExpectedFailure[];
}

/** What a reported test is looked up by. If masking has changed its name, the slave has matched the real one. */
export const expectationKeyOf = (item: ReportItem): string | string[] => item[EXPECTED_AS] || testIdsOf(item);

/** The entries for the build's platform: those of the configuration and those of the build's revision. */
export async function expectedFailuresOf({ cache, blobs }: Parts, build: AdmittedBuild): Promise<ExpectedFailure[]> {
  const inline = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.expectedFailures ?? [];
  const file = build.status.expectedFailuresDigest;
  const fromFile = file ? await readJson<ExpectedFailure[]>(blobs, textKey(build.metadata.namespace, file)) : [];
  return [...inline, ...(fromFile ?? [])].filter((entry) => isForPlatform(entry, build.spec.platform));
}

export const isForPlatform = ({ platforms }: ExpectedFailure, platform = ''): boolean =>
  !platforms?.length || platforms.some((glob) => matchesWildcard(glob, platform));

export async function expectationsOf(parts: Parts, build: AdmittedBuild): Promise<Expectations> {
  return expectationsFrom(await expectedFailuresOf(parts, build));
}

export function expectationsFrom(expected: readonly ExpectedFailure[]): Expectations {
  const entries = new Map(expected.map((entry) => [entry.test, entry]));
  const find = wildcardFinder([...entries.keys()]);
  return (ids) => {
    const [pattern] = [ids].flat().flatMap((id) => find(id) ?? []);
    return pattern === undefined ? undefined : entries.get(pattern);
  };
}
