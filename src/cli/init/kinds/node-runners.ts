/** How each of Node's test runners is made to write reports. */
import path from 'node:path';
import type { RecipeStep } from '../../../api/recipe.js';
import { REPORTS } from './project.js';

type Reports = NonNullable<RecipeStep['reports']>;

interface Call {
  words: string[];
  /** Of the runner's own word. */
  at: number;
  /** Where its reports go, without an ending. */
  stem: string;
  dependencies: ReadonlySet<string>;
  /** The text of the package's settings. */
  settings: string;
}

export interface Runner {
  title: string;
  /** What would give coverage, for when it has none. */
  forCoverage?: string;
  instrument(call: Call): { words: string[]; reports: Reports };
}

const lcovIn = (stem: string): Reports[number] => ({ format: 'lcov', file: `${stem}/lcov.info` });

/** Takes out a flag and its value, whether that follows it or a `=`. */
function withoutOption(words: string[], flag: RegExp): string[] {
  return words.filter((word, index) => !flag.test(word.replace(/=.*/, '')) && !flag.test(words[index - 1] ?? ''));
}

const nodeTest: Runner = {
  title: 'node --test',
  instrument({ words, at, stem }) {
    const reporters = [
      ['spec', 'stdout'],
      ['junit', `${stem}.xml`],
      ['lcov', `${stem}.lcov`],
    ];
    const flags = reporters.map(([name, to]) => `--test-reporter=${name} --test-reporter-destination=${to}`);
    const rest = withoutOption(words.slice(at + 1), /^--test-reporter(-destination)?$/).filter(
      (word) => word !== '--experimental-test-coverage',
    );
    // Node takes no flag after a file.
    const place = rest.length === 1 ? 1 : rest.indexOf('--test') === 0 ? 1 : 0;
    // With three reporters, Node 20 warns of a leak in its own code.
    rest.splice(place, 0, '--experimental-test-coverage', '--disable-warning=MaxListenersExceededWarning', ...flags);
    return {
      words: [...words.slice(0, at + 1), ...rest],
      reports: [
        { format: 'junit', file: `${stem}.xml` },
        { format: 'lcov', file: `${stem}.lcov` },
      ],
    };
  },
};

const jest: Runner = {
  title: 'Jest',
  instrument({ words, stem, settings }) {
    const collects = words.some((word) => /^--(coverage|collectCoverage)$/.test(word));
    // A threshold that the project's own test script does not apply must not fail the build.
    const spared = !collects && /coverageThreshold/.test(settings) && !/collectCoverage['"]?\s*:\s*true/.test(settings);
    return {
      words: [
        ...withoutOption(words, /^--(outputFile|coverageDirectory)$/),
        // Not .json, which a formatter that checks the whole tree would find fault with.
        `${words.includes('--json') ? '' : '--json '}--outputFile=${stem}.out --testLocationInResults`,
        `${collects ? '' : '--coverage '}--coverageReporters=lcovonly --coverageDirectory=${stem}`,
        ...(spared ? ["--coverageThreshold='{}'"] : []),
      ],
      reports: [{ format: 'jest', file: `${stem}.out` }, lcovIn(stem)],
    };
  },
};

const vitest: Runner = {
  title: 'Vitest',
  forCoverage: '@vitest/coverage-v8',
  instrument({ words, at, stem, dependencies, settings }) {
    const provider = ['v8', 'istanbul'].find((name) => dependencies.has(`@vitest/coverage-${name}`));
    const own = withoutOption(words, /^--outputFile(\.junit)?$/)
      .map((word, index) => (index === at + 1 && /^(dev|watch)$/.test(word) ? 'run' : word))
      // Its parser cannot take both this and the flags under it.
      .map((word) => (word === '--coverage' ? '--coverage.enabled' : word));
    const coverage = [
      ...(own.includes('--coverage.enabled') ? [] : ['--coverage.enabled']),
      ...(provider === 'istanbul' && !(settings + words.join()).includes('provider')
        ? ['--coverage.provider=istanbul']
        : []),
      `--coverage.reporter=lcovonly --coverage.reportsDirectory=${stem} --coverage.reportOnFailure`,
    ];
    return {
      words: [
        ...own,
        `--reporter=default --reporter=junit --outputFile.junit=${stem}.xml`,
        ...(provider ? coverage : []),
      ],
      reports: [{ format: 'junit', file: `${stem}.xml` }, ...(provider ? [lcovIn(stem)] : [])],
    };
  },
};

const mocha: Runner = {
  title: 'Mocha',
  forCoverage: 'c8',
  instrument({ words, at, stem, dependencies }) {
    const before = words.slice(0, at);
    const args = withoutOption(words.slice(at), /^(-R|-O|--reporter(-options?)?)$/);
    const wrapping = before.findIndex((word) => /^(c8|nyc)$/.test(word));
    const tool = before[wrapping] ?? ['c8', 'nyc'].find((name) => dependencies.has(name));
    if (tool) {
      const temporary = `${tool === 'c8' ? '--temp-directory' : '--temp-dir'}=${stem}/raw`;
      const place =
        wrapping >= 0
          ? wrapping
          : before.filter((word) => ASSIGNMENT.test(word) && !before.includes('cross-env')).length;
      before.splice(place, wrapping >= 0 ? 1 : 0, tool, `--reporter=lcovonly --report-dir=${stem} ${temporary}`);
    }
    return {
      words: [...before, ...args, `--reporter=xunit --reporter-option=output=${stem}.xml`],
      reports: [{ format: 'junit', file: `${stem}.xml` }, ...(tool ? [lcovIn(stem)] : [])],
    };
  },
};

const ASSIGNMENT = /^\w+=/;
/** Programs that run the rest of their command line. */
const LAUNCHERS = /^(npx|pnpm|yarn|cross-env|env|dotenv|node|tsx|c8|nyc|xvfb-run)$/;
const BY_PROGRAM = new Map(Object.entries({ jest, vitest, mocha, _mocha: mocha, 'ts-mocha': mocha }));

/** The test runner that a command starts, and the place of its word. */
export function runnerIn(words: string[]): { runner: Runner; at: number; name: string } | undefined {
  const names = words.map((word) => path.posix.basename(word).replace(/\.[cm]?js$/, ''));
  const start = words.findIndex((word) => !ASSIGNMENT.test(word));
  // It would run in each of several packages, and no one place would have the reports.
  if (/^(pnpm|yarn) .*(?<= )(-r|--recursive|--filter|workspaces?)\b/.test(names.slice(start).join(' ')))
    return undefined;
  const reach = LAUNCHERS.test(names[start] ?? '') ? words.length : start + 1;
  for (let at = Math.max(start, 0); at < reach; at++) {
    const name = names[at] ?? '';
    const isFile = words[at]?.includes('/') && !words[at]?.includes('node_modules/');
    const runner = isFile ? undefined : BY_PROGRAM.get(name);
    if (runner) return { runner, at, name: runner.title.toLowerCase() };
    if (/^(react-scripts|craco)$/.test(name) && words[at + 1] === 'test') return { runner: jest, at, name: 'jest' };
    if (/^(node|tsx)$/.test(name) && words.includes('--test', at)) return { runner: nodeTest, at, name: 'node' };
  }
  return undefined;
}

export const stemFor = (name: string, count: number): string => `${REPORTS}/${name}${count > 1 ? `-${count}` : ''}`;
