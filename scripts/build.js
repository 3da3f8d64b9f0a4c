// Compiles src/ and operator/ file by file into dist/,
// then bundles the two programs. The slave is one file that needs only Node.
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

// Only scripts/coverage.js reads a bundle's map.
const bundled = { ...common, bundle: true, sourcemap: 'external', sourcesContent: false };

/** In the bundle, `import.meta.url` stays that of the module's own file in dist/, beside which its assets lie. */
const ownUrls = {
  name: 'own-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, async ({ path: file }) => {
      const compiled = path.relative('.', file).replaceAll(path.sep, '/').replace(/ts$/, 'js');
      const url = `new URL('../../${compiled}', import.meta.url).href`;
      return { contents: (await readFile(file, 'utf8')).replaceAll('import.meta.url', url), loader: 'ts' };
    });
  },
};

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
// Finding and reading some hundred modules would be half of a master's start. Each command still loads only its own parts.
await build({
  ...bundled,
  entryPoints: ['src/cli/bitten.ts'],
  outdir: 'dist',
  outbase: '.',
  format: 'esm',
  splitting: true,
  // As deep as the program itself, which `ownUrls` relies on.
  chunkNames: 'src/bundle/[name]-[hash]',
  plugins: [ownUrls],
  // These have files of their own beside their code, or are large and loaded only when they are used.
  external: ['lmdb', 'sql.js', 'nodemailer', 'openid-client', 'undici'],
  banner: { js: `const require = process.getBuiltinModule('module').createRequire(import.meta.url);` },
});
await build({
  ...bundled,
  entryPoints: ['src/cli/bitten-slave.ts'],
  outfile: 'dist/bitten-slave.cjs',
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
