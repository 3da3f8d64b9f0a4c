/** Makes a step of a package's test script. */
import type { RecipeStep } from '../../../api/recipe.js';
import type { Folder } from './folder.js';
import { quote, reporting } from './project.js';
import { runnerIn, stemFor, type Runner } from './node-runners.js';
import { commandsOf, unfold, type ScriptCommand, type Scripts } from './node-scripts.js';

export interface Package {
  folder: Folder;
  scripts: Scripts;
  /** With those of its workspace's root. */
  dependencies: ReadonlySet<string>;
}

export interface Manager {
  name: 'npm' | 'pnpm' | 'yarn';
  /** How it is started. */
  command: string;
  /** Yarn 2 and later may have no node_modules/.bin. */
  hasNoBin?: boolean;
}

interface Tests {
  step: RecipeStep;
  /** The titles of those that write reports. */
  runners: string[];
  note?: string;
}

const isRunner = ({ words }: ScriptCommand): boolean => runnerIn(words) !== undefined;

/** For a package without a test script. */
function guessedScript({ folder, dependencies }: Package): string | undefined {
  const files = folder.matching(/(^|\/)(tests?|__tests__)\/.*\.[cm]?[jt]sx?$|[._-](test|spec)\.[cm]?[jt]sx?$/);
  const runner = files.length > 0 && ['vitest', 'jest', 'mocha'].find((name) => dependencies.has(name));
  if (runner) return runner;
  return files.slice(0, 20).some((file) => folder.read(file).includes('node:test')) ? 'node --test' : undefined;
}

/** `toRoot` leads from a workspace's package to its root. With `guess`, it needs no test script. */
export function testsOf(
  pkg: Package,
  manager: Manager,
  { guess, toRoot }: { guess?: boolean; toRoot?: string },
): Tests | undefined {
  const { folder, dependencies } = pkg;
  const written = pkg.scripts.get('test')?.trim();
  const own = written?.includes('no test specified') ? undefined : written;
  const text = own || (guess && guessedScript(pkg));
  if (!text) return undefined;
  const scripts = new Map([...pkg.scripts, ['test', text]]);
  const commands = unfold(scripts, 'test', isRunner) ?? [];
  if (!commands.some(isRunner)) {
    const note = "If the test script can write a report, such as JUnit or TAP, add it to the step's reports.";
    return { step: { id: 'test', run: `${manager.command} test` }, runners: [], note };
  }

  const settings = folder.readAll(/^(package\.json|(jest|vitest|vite)\.config\.\w+)$/);
  const runners: Runner[] = [];
  const reports: NonNullable<RecipeStep['reports']> = [];
  const changed = commands.map((command) => {
    const given = command.words.filter((word) => !/^--watch(All)?$/.test(word));
    const found = runnerIn(given);
    if (!found) return command;
    runners.push(found.runner);
    const stem = stemFor(found.name, runners.filter((runner) => runner === found.runner).length);
    const result = found.runner.instrument({ words: given, at: found.at, stem, dependencies, settings });
    reports.push(...result.reports);
    return { ...command, words: result.words };
  });

  const added = own && runners.length === 1 ? addedTo(text, changed.find(isRunner)) : undefined;
  // Without `run`, pnpm would take the flags for its own.
  const call = manager.name === 'npm' ? 'npm test --' : `${manager.command} run test`;
  const run = added ? reporting(wrapped(call, added)) : reporting(...spelledOut(changed, manager, toRoot));
  const wish = reports.some(({ format }) => format === 'lcov') ? undefined : runners[0]?.forCoverage;
  return {
    step: { id: 'test', run, reports },
    runners: runners.map(({ title }) => title),
    note: wish && `For coverage, add ${wish}.`,
  };
}

/** The words that the runner has gained, if the script would get them by having them put at its end. */
function addedTo(script: string, runner: ScriptCommand | undefined): string[] | undefined {
  const last = commandsOf(script)?.at(-1)?.words ?? [];
  const isStart = last.every((word, index) => runner?.words[index] === word);
  return isStart ? runner?.words.slice(last.length) : undefined;
}

/** Begins a new line at each group of flags, which is a word with spaces in it. */
const wrapped = (start: string, rest: string[]): string =>
  rest.reduce((line, word) => line + (/^--\S+ --/.test(word) ? ' \\\n  ' : ' ') + word, start);

/** The script's own commands, run as the package manager would. */
function spelledOut(commands: ScriptCommand[], manager: Manager, toRoot?: string): string[] {
  // Under `sh -e`, a line of its own stops the script as `&&` does.
  const isChain = commands.every(({ then }) => then === '&&');
  const texts = commands.map(({ words: [first = '', ...rest], then }, index) => {
    const isManager = first === manager.name || (first === 'npm' && /^run (pre|post)/.test(rest.join(' ')));
    const text = manager.hasNoBin ? [first, ...rest].join(' ') : wrapped(isManager ? manager.command : first, rest);
    return isChain || index === commands.length - 1 ? text : `${text} ${then}`;
  });
  const lines = isChain ? texts : [texts.join(' ')];
  if (manager.hasNoBin)
    return lines.map((line) => `${manager.command} exec ${quote(line.replace(/^npm run /, 'yarn run '))}`);
  const needsPath = commands.some(({ words }) => words[0] !== 'node' && words[0] !== 'npm');
  const bins = ['$PWD', ...(toRoot ? [`$PWD/${toRoot}`] : [])].map((dir) => `${dir}/node_modules/.bin:`);
  return [...(needsPath ? [`export PATH="${bins.join('')}$PATH"`] : []), ...lines];
}
