/** Benchmarks as metrics. Each has one name on every machine, and one value however often it was repeated. */
import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { numberAt, objectOn, streamJson, textAt, valueAt } from '../json.js';
import { readLines } from '../lines.js';
import { detached, itemOf, type Bytes, type ReadOptions } from '../reader.js';

const MOST_SAMPLES = 1000;

class Samples {
  readonly metrics = new Map<string, { name: string; unit: string; values: number[] }>();

  add(name: string, unit: string, value: number): void {
    const key = JSON.stringify([name, unit]);
    const metric = this.metrics.get(key) ?? detached({ name, unit, values: [] as number[] });
    this.metrics.set(key, metric);
    if (metric.values.length < MOST_SAMPLES) metric.values.push(value);
  }

  *medians(): Generator<{ name: string; unit: string; value: number }> {
    for (const { name, unit, values } of this.metrics.values()) {
      values.sort((a, b) => a - b);
      const [low = 0, high = 0] = [Math.floor, Math.ceil].map((round) => values[round((values.length - 1) / 2)]);
      yield { name, unit, value: low === high ? low : Number((low / 2 + high / 2).toPrecision(12)) };
    }
  }
}

/** The output of `go test -bench`, also with `-json`. */
export async function* readGoBench(bytes: Bytes, { onBrokenRun }: ReadOptions): AsyncGenerator<ReportItem> {
  const packages = new Map<string, Samples>();
  let [current, announced, recognised] = ['', '', false];
  let failure: string | undefined;
  for await (const text of goLinesOf(bytes)) {
    recognised ||= /^(goos: |PASS$|(ok|FAIL|\?)\s+\S+\s+[\d([])/.test(text);
    if (/^(--- FAIL|FAIL\b|panic: )/.test(text)) failure ??= text.replace(/\s+/g, ' ');
    if (text.startsWith('pkg: ')) current = text.slice(5).trim();
    const words = text.trim().split(/\s+/);
    // What a benchmark prints comes between its name and its result.
    const isNamed = /^Benchmark(?!\p{Ll})/u.test(text);
    if (isNamed) announced = words.shift() ?? '';
    const [iterations = '', ...pairs] = words;
    if (!announced || !/^\d+$/.test(iterations) || !areMeasurements(pairs)) continue;
    // Any word may be a unit, so printed text could pass for a result, but for the tab that Go puts after the count.
    if (!pairs[1]?.includes('/') && !/\s\d+\t/.test(text) && !(isNamed && !text.includes('\t'))) continue;
    const samples = packages.get(current) ?? new Samples();
    packages.set(current, samples);
    for (let index = 0; index < pairs.length; index += 2) {
      const value = Number(pairs[index]);
      if (Number.isFinite(value)) samples.add(announced, pairs[index + 1] ?? '', value);
    }
    [announced, recognised] = ['', true];
  }
  if (!recognised)
    throw new InputError('not the output of go test -bench: it has no result of a benchmark or a package');
  if (failure) onBrokenRun?.(`the benchmarks failed: ${failure}`);
  for (const [packagePath, samples] of packages) {
    const metrics = [...samples.medians()];
    // Go adds the number of processors to every name. It stays only where -cpu has made it differ.
    const isOfMachine = new Set(metrics.map(({ name }) => /-\d+$/.exec(name)?.[0])).size === 1;
    for (const { name, unit, value } of metrics) {
      const qualified = [packagePath, isOfMachine ? name.replace(/-\d+$/, '') : name].filter(Boolean).join('.');
      yield itemOf('metric', { name: unit === 'ns/op' ? qualified : `${qualified} ${unit}`, value, unit });
    }
  }
}

/** Values, each with its unit. A benchmark's own metric may be one that divided by zero. */
function areMeasurements(words: string[]): boolean {
  const isValue = (word: string): boolean => Number.isFinite(Number(word)) || /^(NaN|[+-]?Inf)$/.test(word);
  return words.length > 0 && words.length % 2 === 0 && words.every((word, index) => index % 2 === 1 || isValue(word));
}

/** With `-json`, a line may come in several events. */
async function* goLinesOf(bytes: Bytes): AsyncGenerator<string> {
  let begun = '';
  for await (const { text } of readLines(bytes)) {
    const event = objectOn(text);
    const lines = (event ? begun + (textAt(event, 'Output') ?? '') : `${text}\n`).split('\n');
    begun = lines.pop()?.slice(0, 4096) ?? '';
    for (const line of lines) yield line;
  }
}

/** The JSON of Google Benchmark. The value is the time on the clock. */
export async function* readGoogleBench(bytes: Bytes, { onBrokenRun }: ReadOptions): AsyncGenerator<ReportItem> {
  const samples = new Samples();
  let recognised = false;
  const refusal = new InputError('not the JSON of Google Benchmark: expected "benchmarks" with a "real_time" each');
  for await (const { keys, value } of streamJson(bytes, ['$.context', '$.benchmarks.*'])) {
    recognised = true;
    const name = textAt(value, 'run_name') ?? textAt(value, 'name') ?? '';
    // The median of the repetitions is there even when they themselves are not, and adding it does not move theirs.
    const isSample = (textAt(value, 'aggregate_name') ?? 'median') === 'median' && valueAt(value, 'skipped') !== true;
    const time = numberAt(value, 'real_time');
    if (valueAt(value, 'error_occurred') === true)
      onBrokenRun?.(`${name} failed: ${textAt(value, 'error_message') ?? ''}`);
    else if (keys[0] === 'context' || !isSample) continue;
    else if (time === undefined) throw refusal;
    else samples.add(name, textAt(value, 'time_unit') ?? 'ns', time);
  }
  if (!recognised) throw refusal;
  for (const metric of samples.medians()) yield itemOf('metric', metric);
}

/** The JSON of pytest-benchmark. The value is the median. Only what is needed is gathered, as it lists every round. */
export async function* readPytestBenchmark(bytes: Bytes): AsyncGenerator<ReportItem> {
  const paths = ['$.machine_info', ...['name', 'fullname', 'stats.median'].map((key) => `$.benchmarks.*.${key}`)];
  const benchmarks = new Map<unknown, Record<string, unknown>>();
  let recognised = false;
  for await (const { keys, value } of streamJson(bytes, paths)) {
    recognised = true;
    if (keys[0] === 'benchmarks') benchmarks.set(keys[1], { ...benchmarks.get(keys[1]), [String(keys.at(-1))]: value });
  }
  const all = [...benchmarks.values()];
  if (!recognised || all.some((benchmark) => numberAt(benchmark, 'median') === undefined)) {
    throw new InputError('not the JSON of pytest-benchmark: expected "benchmarks" with "stats" each');
  }
  for (const benchmark of all) {
    const name = textAt(benchmark, 'fullname') ?? textAt(benchmark, 'name');
    yield itemOf('metric', { name, value: numberAt(benchmark, 'median'), unit: 's' });
  }
}
