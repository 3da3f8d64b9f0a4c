/** A project for the tests of upgrades and restores, in terms that the last release knows too. */
import { configuration, recipe } from './resources.js';

const TEST = `
  echo "testing $(cat state)"
  if grep -q broken state; then echo 'not ok 1 - adds'; else echo 'ok 1 - adds'; fi > r.tap
  echo 1..1 >> r.tap; cp state app.txt; ! grep -q '^not' r.tap`;

/** Its tests fail if the file `state` says `broken`. */
export const testedProject = (url, name, spec) => [
  recipe(
    [
      { id: 'get', checkout: {} },
      { id: 'test', run: TEST, reports: [{ format: 'tap', file: 'r.tap' }], attach: ['app.txt'] },
    ],
    name,
  ),
  configuration({ recipe: { name }, source: { url, pollInterval: '500ms' }, ...spec }, name),
];

/** A build of it goes on until there is the file `go`. */
export const heldProject = (name, go, spec) => [
  recipe(
    [
      { id: 'hold', run: `echo before; until [ -e '${go}' ]; do sleep 0.2; done; echo after` },
      { id: 'last', run: 'echo done' },
    ],
    name,
  ),
  configuration({ recipe: { name }, ...spec }, name),
];
