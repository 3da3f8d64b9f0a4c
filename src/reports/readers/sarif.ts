import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { streamJson } from '../json.js';
import type { Bytes, ReadOptions } from '../reader.js';
import { SarifRun } from './sarif-run.js';

const PARTS = ['tool', 'originalUriBaseIds', 'invocations.*', 'artifacts.*.location', 'results.*'];
const PATHS = ['$.version', ...PARTS.map((part) => `$.runs.*.${part}`)];

export async function* readSarif(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const ready: ReportItem[] = [];
  let run: SarifRun | undefined;
  let runIndex: unknown;
  let version: unknown;
  // A log may have no runs, and "version" alone would let a package.json pass.
  let hasRuns = false;

  for await (const { keys, value } of streamJson(bytes, PATHS, (token) => (hasRuns ||= token === 'runs'))) {
    const [section, index, part, position] = keys;
    if (section === 'version') {
      version = value;
      continue;
    }
    if (!run || index !== runIndex) {
      run?.end();
      run = new SarifRun(options, (item) => ready.push(item));
      runIndex = index;
    }
    if (part === 'results') run.addResult(value);
    else if (part === 'artifacts') run.addArtifact(Number(position), value);
    else if (part === 'invocations') run.addInvocation(value);
    else if (part === 'tool') run.setTool(value);
    else run.setBases(value);
    for (const item of ready.splice(0)) yield item;
  }
  if (!hasRuns || (typeof version === 'string' ? !version.startsWith('2.') : !run)) {
    throw new InputError('not a SARIF 2 log: expected an object with "version": "2.1.0" and "runs"');
  }
  run?.end();
  yield* ready;
}
