// npm test [-- FILE...]: runs each test file in a Node process of its own, and prints a line for each, or all of a failure.
// `npx tap FILE` does the same, but its module hooks would add a third of a second to every file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { Parser } from 'tap-parser';

process.chdir(path.join(import.meta.dirname, '..'));
if (process.argv.includes('--coverage')) {
  await import('./coverage.js');
  process.exit();
}

/** These need more than Node and git; each has a script of its own in package.json. */
const ELSEWHERE = /^test\/(cluster|tools)\//;
/** The long ones start first, so that no core is idle at the end. */
const FIRST = [/\/(failures|unfit|faults|retention|culprits|order\.property)\.test/, /\/e2e\//, /\/(slave|web|cli)\//];
/** Many files mostly wait for a master's timers. */
const JOBS = Number(process.env.TAP_JOBS) || availableParallelism() + 2;
/** For a file that is too stuck to notice its own timeout. */
const KILL_AFTER = 20 * 60_000;

function allFiles() {
  const rankOf = (file) => [...FIRST, /./].findIndex((pattern) => pattern.test(file));
  return readdirSync('test', { recursive: true })
    .map((name) => `test/${name.replaceAll(path.sep, '/')}`)
    .filter((file) => file.endsWith('.test.js') && !ELSEWHERE.test(file))
    .sort((a, b) => rankOf(a) - rankOf(b) || a.localeCompare(b));
}

const secondsSince = (start) => `${((performance.now() - start) / 1000).toFixed(1)}s`;
const counts = { pass: 0, fail: 0, skip: 0, todo: 0 };
const failed = [];
let ended = 0;

async function run(file) {
  const start = performance.now();
  const child = spawn(process.execPath, [file], {
    env: { TAP_TIMEOUT: '300', ...process.env, TAP: '1' },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: KILL_AFTER,
    killSignal: 'SIGKILL',
  });
  let output = '';
  const parser = new Parser();
  const skipped = [];
  for (const outcome of Object.keys(counts)) parser.on(outcome, () => counts[outcome]++);
  parser.on('skip', ({ fullname, skip }) => skipped.push(`${fullname}: ${skip}`));
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  child.stdout.pipe(parser);
  const [[results], [status, signal]] = await Promise.all([once(parser, 'complete'), once(child, 'close')]);
  if (results.plan.skipAll) skipped.push(`the whole file: ${results.plan.skipReason}`);

  // A file that ends before it has said anything has not passed.
  const ok = status === 0 && results.ok && /^1\.\.\d/m.test(output);
  if (!ok) {
    failed.push(file);
    console.log(`${output.trimEnd()}\nIt ended with ${signal ?? `status ${status}`}`.replace(/^/gm, '# '));
  }
  console.log(`${ok ? 'ok' : 'not ok'} ${++ended} - ${file} # time=${secondsSince(start)}`);
  for (const what of skipped) console.log(`# Skipped ${what}`);
}

const waiting = process.argv.length > 2 ? process.argv.slice(2) : allFiles();
console.log(`TAP version 14\n1..${waiting.length}`);
await Promise.all(
  Array.from({ length: JOBS }, async () => {
    while (waiting.length > 0) await run(waiting.shift());
  }),
);
const { pass, fail, skip, todo } = counts;
console.log(`# It took ${secondsSince(0)}\nassertions: ${pass} passed, ${fail} failed, ${skip + todo} skipped`);
for (const file of failed) console.log(`# Failed: ${file}`);
process.exitCode = failed.length > 0 ? 1 : 0;
