import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { build } from 'esbuild';
import t from 'tap';
import { linesReached } from '../scripts/coverage/lines.js';
import { scratch } from './support/repository.js';

const project = scratch({
  'src/main.ts': "import { sign } from './sign.js';\nconsole.log(sign(Number(process.argv[2])));\n",
  'src/sign.ts': `export function sign(number: number): string {
  if (number < 0)
    return 'negative';
  // No code.
  return 'positive';
}
export function unused(): string {
  return 'left out of the bundle';
}
`,
});
const common = { absWorkingDir: project, sourcemap: 'external', logLevel: 'error' };
await build({ ...common, entryPoints: ['src/*.ts'], outdir: 'dist/src' });
await build({
  ...common,
  entryPoints: ['src/main.ts'],
  outfile: 'dist/main.cjs',
  bundle: true,
  minifyWhitespace: true,
});

for (const [why, runs, missed] of [
  ['with no run, nothing is reached', [], [1, 2, 3, 5, 7, 8]],
  ['neither a branch that is not taken, nor what a bundle lacks', ['1'], [3, 7, 8]],
  ['the runs add up', ['1', '-1'], [7, 8]],
]) {
  const records = scratch({ 'cut-short.json': '{"result":[' });
  const env = { NODE_V8_COVERAGE: records };
  for (const number of runs) spawnSync(process.execPath, [path.join(project, 'dist/main.cjs'), number], { env });
  const lines = [...linesReached(records, project).get('src/sign.ts')];
  t.same(
    lines.flatMap(([line, reached]) => (reached ? [] : line)),
    missed,
    why,
  );
}
