// Compiles src/ and operator/ file by file into dist/, and bundles the slave into one file that needs only Node.
import { chmod, cp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

process.chdir(path.join(import.meta.dirname, '..'));

async function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => path.join(entry.parentPath, entry.name));
}

const files = [...(await filesUnder('src')), ...(await filesUnder('operator'))];
const common = { platform: 'node', target: 'node20.19', logLevel: 'warning' };

await rm('dist', { recursive: true, force: true });
await build({
  ...common,
  entryPoints: files.filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts')),
  outdir: 'dist',
  outbase: '.',
  format: 'esm',
  sourcemap: true,
});
for (const file of files.filter((name) => name.split(path.sep).includes('assets'))) {
  await cp(file, path.join('dist', file));
}
await build({
  ...common,
  entryPoints: ['src/cli/bitten-slave.ts'],
  outfile: 'dist/bitten-slave.cjs',
  bundle: true,
  // Node reads all of it at every start, which is once a build in a pod. Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  // Saved under another name, the file may be run as an ES module, which has no `require`.
  banner: { js: `'use strict';\nvar require = require ?? process.getBuiltinModule;` },
});
// esbuild leaves regular expressions as they are, and one wide character makes V8 keep the whole source in two bytes each.
const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
await writeFile(
  'dist/bitten-slave.cjs',
  (await readFile('dist/bitten-slave.cjs', 'utf8')).replace(/[^\0-\xff]/g, escape),
);
// These use a little of a library with hundreds of modules, and loading all of those costs time and memory.
await build({
  ...common,
  entryPoints: ['operator/kubernetes/kubeconfig.ts', 'src/api/fields.ts'],
  outdir: 'dist',
  outbase: '.',
  format: 'esm',
  bundle: true,
  // Some of what it holds is CommonJS, and requires Node's own modules.
  banner: { js: `const require = process.getBuiltinModule;` },
});
// The plugin interface holds only types, so it is its own declaration file.
await cp('src/slave/plugin.ts', 'dist/src/slave/plugin.d.ts');
for (const program of ['dist/src/cli/bitten.js', 'dist/bitten-slave.cjs'].filter(existsSync))
  await chmod(program, 0o755);
