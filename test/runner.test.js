// scripts/test.js must never take a broken file for a pass.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import t from 'tap';
import { scratch } from './support/repository.js';

const says = (text) => `console.log(${JSON.stringify(text)});`;
const cases = [
  ['passes', 'ok', says('ok 1\n1..1')],
  ['skips', 'ok', says('ok 1 - svn # SKIP it is missing\n1..1')],
  ['fails', 'not ok', says('not ok 1 - the cause\n1..1')],
  ['stops-early', 'not ok', says('1..2\nok 1')],
  ['is-silent', 'not ok', ''],
  ['crashes', 'not ok', `${says('ok 1\n1..1')} throw new Error('late');`],
];
const dir = scratch(Object.fromEntries(cases.map(([name, , code]) => [`${name}.js`, code])));
const run = (...names) =>
  spawnSync(process.execPath, ['scripts/test.js', ...names.map((name) => path.join(dir, `${name}.js`))], {
    encoding: 'utf8',
  });

const { status, stdout } = run(...cases.map(([name]) => name));
for (const [name, verdict] of cases) t.match(stdout, new RegExp(`^${verdict} \\d - .*${name}\\.js`, 'm'), name);
t.match(stdout, /^# not ok 1 - the cause/m, 'a failure is shown');
t.match(stdout, /^# Skipped .*it is missing/m, 'and so is a skip');
t.equal(status, 1);
t.equal(run('passes').status, 0);
