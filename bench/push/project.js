/** What is pushed, and the commands that check it. */
import { appendFileSync } from 'node:fs';
import path from 'node:path';
import { CLOCK } from '../measure.js';
import { LOCKED, ROOT } from './registry.js';

const INSTALL = 'npm install --no-save --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund';
const REPORT = 'tests.xml';

/** This project at HEAD, with its history. */
const OWN = {
  fill(tree) {
    tree.git('fetch', '-q', ROOT, 'HEAD');
    tree.git('reset', '-q', '--hard', 'FETCH_HEAD');
  },
  source: 'src/recipe/parse.ts',
  commands: {
    install: INSTALL,
    build: 'npm run build',
    typecheck: 'npm run typecheck',
    test: `npx tap --reporter=junit --reporter-file=${REPORT} test/recipe/*.test.js test/reports/*.test.js`,
  },
};

/** For a quick run. */
const TINY = {
  fill(tree) {
    const root = { name: 'tiny', dependencies: { commander: LOCKED['node_modules/commander'].version } };
    const packages = { '': root, 'node_modules/commander': LOCKED['node_modules/commander'] };
    tree.commit({
      'package.json': JSON.stringify(root),
      'package-lock.json': JSON.stringify({ lockfileVersion: 3, packages }),
      'tiny.js': "require('node:test')('it loads', () => void require('commander'));\n",
    });
  },
  source: 'tiny.js',
  commands: {
    install: INSTALL,
    test: `node --test --test-reporter=junit --test-reporter-destination=${REPORT} tiny.js`,
  },
};

export const projectFor = ({ quick }) => (quick ? TINY : OWN);

/** Adds a line to a source, commits it, and gives the revision. */
export function changeOneLine({ source }, tree) {
  appendFileSync(path.join(tree.dir, source), `// After ${tree.git('rev-parse', '--short', 'HEAD')}.\n`);
  tree.git('commit', '-qm', 'Change one line', source);
  return tree.git('rev-parse', 'HEAD');
}

/** Each command is between two readings of the clock, by hand as in a build. */
export const scriptsOf = ({ commands }) => Object.values(commands).map((command) => `${CLOCK}\n${command}\n${CLOCK}`);

export const clocksIn = (output) => output.match(/^\d{19}$/gm).map((text) => Number(text) / 1e6);

export const npmSettings = (registry) => ({ npm_config_registry: registry, npm_config_update_notifier: 'false' });

export function stepsOf(project, { env, cached }) {
  const scripts = scriptsOf(project);
  // tap compiles its plugins into these at its first run, so they are saved as the tests leave them.
  const cache = cached && { cache: [{ paths: ['node_modules', '.tap/plugins'], key: ['package-lock.json'] }] };
  const extras = {
    install: cache,
    test: { ...cache, reports: [{ format: 'junit', file: REPORT }] },
  };
  return [
    { id: 'checkout', checkout: {} },
    ...Object.keys(project.commands).map((id, index) => ({ id, env, run: scripts[index], ...extras[id] })),
  ];
}
