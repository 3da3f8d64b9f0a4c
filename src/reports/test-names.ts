/** What a test is called, and which file it is in. */
import type { Checkout } from './checkout.js';
import { GoModules } from './go-modules.js';
import type { ReportItem } from './item.js';
import { isAbsolute, relativise, type ReadOptions } from './reader.js';
import { testId } from './status-item.js';

/** A test under a better name than earlier releases gave it. `formerly` lets its history and expectations follow. */
export function renamed(test: ReportItem, names: ReportItem): ReportItem {
  const result = { ...test, ...names };
  return testId(result) === testId(test) ? result : { ...result, formerly: test.formerly ?? testId(test) };
}

/** Takes the build's directory out of the tests' names, and finds the files of those that name none. */
export async function* placeTests(
  tests: AsyncIterable<ReportItem>,
  { baseDir, checkout }: ReadOptions,
): AsyncGenerator<ReportItem> {
  const files = checkout && new TestFiles(checkout);
  const portable = (text: string): string =>
    checkout?.portable(text) ??
    (isAbsolute(text) && !isAbsolute(relativise(text, baseDir)) ? relativise(text, baseDir) : text);
  for await (const reported of tests) {
    let test = reported;
    for (const field of ['fixture', 'name', 'suite']) {
      const text = test[field];
      const plain = text && portable(text);
      if (plain && plain !== text) test = renamed(test, { [field]: plain });
    }
    const file = test.file ? undefined : files?.of(reported);
    yield file ? { ...test, file } : test;
  }
}

const SCRIPT = /\.([cm]?[jt]sx?|py|rb|php|rs|t|exs|sh|bats|lua|feature)$/;
const OF_TESTS = /test|spec|e2e|\.(t|bats|feature|cy\.\w+)$|[a-z]IT\.\w+$/i;
const CLASS = /^[\p{L}_][\p{L}\p{N}_$+-]*(\.[\p{L}\p{N}_$+-]+)*$/u;
const LANGUAGES = ['java', 'kt', 'scala', 'groovy'];
/** A frame of a stack in a file that JavaScript's runners would take for tests. */
const TEST_FRAME =
  /^[ \t]+at (?:[^(\n]{0,300}\()?(?:file:\/\/)?([^(\n]{1,500}?(?:[._-](?:test|spec)|\/test)\.[cm]?[jt]sx?):\d+:\d+/gm;

/** Finds the file of a test that names none. Only a file that exists is given, so a wrong guess gives none. */
class TestFiles {
  private readonly modules: GoModules;
  /** The tests of a class come together. */
  private last?: { unit: string; suite: string; file?: string };

  constructor(private readonly checkout: Checkout) {
    this.modules = new GoModules(checkout);
  }

  of({ fixture = '', name = '', suite = '', traceback }: ReportItem): string | undefined {
    const inGo = /^(Test|Example|Fuzz|Benchmark)/.test(name) ? this.modules.fileOfTest(fixture, name) : undefined;
    // pytest names a module that it could not import as if it were a test, and node:test a file.
    const unit = fixture === 'pytest' || (SCRIPT.test(name) && isAbsolute(name)) ? name : fixture;
    if (this.last?.unit !== unit || this.last.suite !== suite) {
      const named = [unit, suite.split(' > ')[0] ?? ''].filter((text) => SCRIPT.test(text));
      const guessed = filesOfClass(unit).filter((file) => this.checkout.tree.endingWith(file).length > 0);
      this.last = { unit, suite, file: this.firstOf([...named, ...guessed]) };
    }
    if (inGo ?? this.last.file ?? !traceback) return inGo ?? this.last.file;
    return this.firstOf([...(traceback ?? '').matchAll(TEST_FRAME)].slice(-1).map(([, file = '']) => file));
  }

  /** A suite may well be named after the file that it tests. */
  private firstOf(candidates: string[]): string | undefined {
    return candidates.map((file) => this.checkout.find(file)).find((file) => file && OF_TESTS.test(file));
  }
}

function filesOfClass(className: string): string[] {
  if (className === 'test' || className.length > 300 || !CLASS.test(className)) return [];
  const parts = className.replace(/[$+].*/, '').split('.');
  // In Python the module's name is followed by those of its classes.
  const module = parts.slice(0, parts.findLastIndex((part) => !/^\p{Lu}/u.test(part)) + 1);
  const isClass = module.length < parts.length;
  return [
    ...(module.length > 0 ? [`${module.join('/')}.py`] : []),
    ...(isClass ? [...LANGUAGES.map((extension) => `${parts.join('/')}.${extension}`), `${parts.at(-1)}.cs`] : []),
  ];
}
