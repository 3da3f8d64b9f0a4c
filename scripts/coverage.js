// npm test -- --coverage [FILE...]: runs the tests, and counts the lines of src/ that they reach, in their own processes
// and in the masters, slaves and commands that they start. A process that is killed with SIGKILL records nothing.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { linesReached } from './coverage/lines.js';

/** Percent of all lines. Raise it as the figure rises. */
const FLOOR = 93;
const REPORT = 'coverage/lcov.info';

process.chdir(path.join(import.meta.dirname, '..'));
const chosen = process.argv.slice(2).filter((argument) => argument !== '--coverage');
const records = mkdtempSync(path.join(tmpdir(), 'bitten-coverage-'));
const { status } = spawnSync(process.execPath, ['scripts/test.js', ...chosen], {
  env: { ...process.env, NODE_V8_COVERAGE: records },
  stdio: 'inherit',
});
const files = [...linesReached(records)].sort(([a], [b]) => a.localeCompare(b));
rmSync(records, { recursive: true, force: true });

const recordOf = ([file, lines]) =>
  [`SF:${file}`, ...[...lines].map(([line, reached]) => `DA:${line},${Number(reached)}`), 'end_of_record\n'].join('\n');
mkdirSync(path.dirname(REPORT), { recursive: true });
writeFileSync(REPORT, files.map(recordOf).join(''));

function totalOf(prefix) {
  const lines = files.flatMap(([file, lines]) => (file.startsWith(prefix) ? [...lines.values()] : []));
  const missed = lines.filter((reached) => !reached).length;
  return { prefix, missed, lines: lines.length, percent: 100 - (100 * missed) / lines.length };
}
function print({ prefix, missed, lines, percent }) {
  console.log(`# ${percent.toFixed(1).padStart(5)}%  ${prefix.padEnd(18)} ${missed} of ${lines} lines not reached`);
}
for (const folder of new Set(files.flatMap(([file]) => /^src\/[^/]+\//.exec(file) ?? []))) print(totalOf(folder));
const total = totalOf('src/');
print(total);
console.log(`# Each line is in ${REPORT}`);

const tooLow = chosen.length === 0 && !(total.percent >= FLOOR);
if (tooLow) console.log(`# Coverage is below the floor of ${FLOOR}%`);
process.exitCode = status !== 0 || tooLow ? 1 : 0;
