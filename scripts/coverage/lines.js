// From V8's records to lines of src/. c8 takes a line as reached unless a record denies it, and so would count all that
// esbuild has left out of a bundle. Here a line is reached only if some code that came from it has run.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { eachMapping, TraceMap } from '@jridgewell/trace-mapping';

const filesUnder = (folder) => readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name));

/** The places in a built file that come from src/, in their order. */
function placesIn(built) {
  if (!existsSync(`${built}.map`)) return [];
  const starts = [0, ...[...readFileSync(built, 'utf8').matchAll(/\n/g)].map(({ index }) => index + 1)];
  const places = [];
  eachMapping(new TraceMap(readFileSync(`${built}.map`, 'utf8')), (mapping) => {
    const { source, originalLine: line, generatedLine, generatedColumn } = mapping;
    const file = /^(?:\.\.\/)+(src\/.*)/.exec(source)?.[1];
    if (file) places.push({ offset: starts[generatedLine - 1] + generatedColumn, file, line, reached: false });
  });
  return places;
}

/** V8 lists a range before those within it, so the innermost has the last word. */
function mark(places, functions) {
  const ran = new Uint8Array((places.at(-1)?.offset ?? 0) + 1);
  for (const { ranges } of functions)
    for (const { startOffset, endOffset, count } of ranges) ran.fill(Math.sign(count), startOffset, endOffset);
  for (const place of places) place.reached ||= ran[place.offset] === 1;
}

function scriptsIn(record) {
  try {
    return JSON.parse(readFileSync(record, 'utf8')).result;
  } catch {
    // Its process was killed while it wrote.
    return [];
  }
}

/**
 * For each file of a project's src/, whether each of its lines of code has run. `records` is where NODE_V8_COVERAGE pointed.
 */
export function linesReached(records, project = '.') {
  const built = filesUnder(path.resolve(project, 'dist')).filter((file) => /\.c?js$/.test(file));
  const scripts = new Map(built.map((file) => [pathToFileURL(file).href, placesIn(file)]));
  for (const record of filesUnder(records))
    for (const { url, functions } of scriptsIn(record)) if (scripts.has(url)) mark(scripts.get(url), functions);

  const files = new Map();
  for (const { file, line, reached } of [...scripts.values()].flat()) {
    if (!files.has(file)) files.set(file, new Map());
    files.get(file).set(line, reached || files.get(file).get(line) === true);
  }
  for (const [file, lines] of files) {
    // A bundled library's own map may name a src/ too.
    if (!existsSync(path.join(project, file))) {
      files.delete(file);
      continue;
    }
    // Imports, which bundling dissolves, brackets alone, and comments that esbuild has kept are not counted.
    const text = readFileSync(path.join(project, file), 'utf8').split('\n');
    const code = [...lines].filter(([line]) => /^(?!import |\s*(\/\/|\/?\*)).*\w/.test(text[line - 1]));
    files.set(file, new Map(code.sort(([a], [b]) => a - b)));
  }
  return files;
}
