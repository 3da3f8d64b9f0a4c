/** Tells which listed file a reported test is in. Many runners do not say, so there are several ways to find out. */
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { digest } from '../../api/names.js';
import type { ReportItem } from '../../reports/item.js';

const LARGEST_SOURCE = 4 * 1024 * 1024;
const MOST_NAMES = 300_000;
/** `it('NAME'`, or `def test_NAME(` and its kin. */
const DECLARATION = /[\w)]\(\s*(['"`])((?:\\.|(?!\1)[^\\\n]){1,300})\1|\b([Tt]est\w{1,300})\s*\(/g;
/** The last part of a path in a stack frame. */
const FRAME = /[^/\\\n("']{1,255}\.\w{1,10}(?=[:"'])/g;

const stemOf = (file: string): string => file.replace(/\.[^./]*$/, '');
const endsAlike = (a: string, b: string): boolean => `/${a}`.endsWith(`/${b}`) || `/${b}`.endsWith(`/${a}`);

function add(index: Map<string, string[]>, key: string, file: string): void {
  const files = index.get(key);
  if (!files) index.set(key, [file]);
  else if (files.at(-1) !== file) files.push(file);
}

export class TestLocator {
  readonly #byBaseName = new Map<string, string[]>();
  readonly #byStem = new Map<string, string[]>();
  /** `io` for `test/io.test.js`. */
  readonly #byFirstWord = new Map<string, string[]>();
  #byTestName?: Map<string, string[]>;

  /** `files` are relative to `dir`, which is absolute. */
  constructor(
    private readonly files: readonly string[],
    private readonly dir: string,
  ) {
    for (const file of files) {
      add(this.#byBaseName, path.posix.basename(file), file);
      add(this.#byFirstWord, path.posix.basename(file).replace(/(?<=.)\..*/, ''), file);
      add(this.#byStem, path.posix.basename(stemOf(file)), file);
    }
  }

  /** The files that a test may be in: none if nothing tells, and several if each has a test of that name. */
  filesOf(item: ReportItem): readonly string[] {
    const { file, fixture, suite, name } = item;
    for (const text of [file, fixture, suite, name]) {
      const found = this.#atPath(text);
      if (found.length > 0) return found;
    }
    const modules = this.#ofModule(fixture);
    if (modules.length > 0) return modules;
    const [own, outer] = [this.#declaring(name), this.#declaring(suite ?? fixture)];
    const both = own.length > 1 ? own.filter((each) => outer.includes(each)) : [];
    const called = [fixture, suite, name].map((text) => (text !== 'test' && this.#byFirstWord.get(text ?? '')) || []);
    return [both, own, outer, ...called].find((found) => found.length > 0) ?? [];
  }

  /** The same for a test that has failed, whose traceback may tell more. */
  filesOfFailure(item: ReportItem): readonly string[] {
    const possible = this.filesOf(item);
    if (possible.length === 1) return possible;
    const trace = (item.traceback ?? '')
      .slice(0, 64 * 1024)
      .replaceAll('%20', ' ')
      .replaceAll('\\', '/');
    const named = [...new Set(trace.match(FRAME))]
      .flatMap((frame) => this.#byBaseName.get(frame) ?? this.#byBaseName.get(frame.replace(/^.*\s/, '')) ?? [])
      .filter((file) => trace.includes(file) && (possible.length === 0 || possible.includes(file)));
    return named.length > 0 ? named : possible;
  }

  /** The file, if the item stands for a whole one, as when that has crashed. */
  fileNamedBy({ name }: ReportItem): string | undefined {
    return this.#atPath(name)[0];
  }

  #atPath(text = ''): string[] {
    const given = path.posix.normalize(text.replaceAll('\\', '/'));
    const alike = this.#byBaseName.get(path.posix.basename(given))?.filter((file) => endsAlike(file, given)) ?? [];
    if (alike.length < 2) return alike;
    // Of `a.js` and `x/a.js`, the path `app/x/a.js` means the second.
    const [longest] = alike.filter((file) => file.length <= given.length).sort((a, b) => b.length - a.length);
    return longest ? [longest] : alike;
  }

  /** `tests.test_io.Reading` is in `tests/test_io.py`, and `org.app.IoTest$Reading` in `org/app/IoTest.java`. */
  #ofModule(fixture = ''): string[] {
    // node:test gives every test this class, whatever its file.
    if (fixture === 'test') return [];
    for (const parts = fixture.split(/[.$\\]|::/, 30); parts.length > 0; parts.pop()) {
      const found = this.#byStem.get(parts.at(-1) ?? '')?.filter((file) => endsAlike(stemOf(file), parts.join('/')));
      if (found?.length) return found;
    }
    return [];
  }

  #declaring(name: string | undefined): string[] {
    return (name && name !== 'test' && (this.#byTestName ??= this.#readSources()).get(digest(name.trim(), 12))) || [];
  }

  #readSources(): Map<string, string[]> {
    const index = new Map<string, string[]>();
    for (const file of this.files) {
      for (const [, , quoted, identifier = ''] of this.#sourceOf(file).matchAll(DECLARATION))
        add(index, digest(quoted?.replace(/\\(.)/g, '$1').trim() ?? identifier, 12), file);
      // Half an index would take a name that several files have for that of one.
      if (index.size > MOST_NAMES) return new Map();
    }
    return index;
  }

  #sourceOf(file: string): string {
    try {
      const absolute = path.resolve(this.dir, file);
      return statSync(absolute).size > LARGEST_SOURCE ? '' : readFileSync(absolute, 'utf8');
    } catch {
      return '';
    }
  }
}
