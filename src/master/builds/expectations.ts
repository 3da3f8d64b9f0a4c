import type { AdmittedBuild } from '../../api/build.js';
import { ExpectedFailureSchema, type ExpectedFailure } from '../../api/configuration.js';
import { list } from '../../api/fields.js';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError } from '../../formats/errors.js';
import { matchesWildcard } from '../../formats/wildcard.js';
import { parseYaml } from '../../formats/yaml.js';
import { readJson, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { textKey } from '../../store/layout.js';
import { configurationKeyOf } from './build-index.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
}

/** The entry that expects a test, by its id, to fail. */
export type Expectations = (testId: string) => ExpectedFailure | undefined;

const FileSchema = list('', ExpectedFailureSchema);

/** Reads an `expectedFailuresFile`. */
export function parseExpectedFailures(text: string): ExpectedFailure[] {
  const [document] = parseYaml(text);
  const entries = document?.value ?? [];
  const [violation] = violationsOf(FileSchema, entries);
  if (violation) throw new InputError(formatViolation(violation), { line: document?.lineOf(violation.path) });
  return entries as ExpectedFailure[];
}

function expectationsFor(entries: readonly ExpectedFailure[], platform: string): Expectations {
  const here = entries.filter(
    ({ platforms }) => !platforms?.length || platforms.some((glob) => matchesWildcard(glob, platform)),
  );
  // Lists made by scripts have thousands of plain names and few globs.
  const globs = here.filter(({ test }) => /[*?]/.test(test));
  const names = new Map(here.map((entry) => [entry.test, entry]));
  return (id) => names.get(id) ?? globs.find(({ test }) => matchesWildcard(test, id));
}

/** Those of the configuration and those of the build's revision. */
export async function expectationsOf({ cache, blobs }: Parts, build: AdmittedBuild): Promise<Expectations> {
  const inline = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.expectedFailures ?? [];
  const file = build.status.expectedFailuresDigest;
  const fromFile = file ? await readJson<ExpectedFailure[]>(blobs, textKey(build.metadata.namespace, file)) : [];
  return expectationsFor([...inline, ...(fromFile ?? [])], build.spec.platform ?? '');
}
