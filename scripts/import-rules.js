// ESLint rules that keep imports pointing one way. Imports of types count, and so do those made with import().
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import typescript from 'typescript';

const ROOT = path.join(import.meta.dirname, '..');
const known = new Map();

/** The project's file that a specifier names, from the root; nothing for a package. */
const targetOf = (file, specifier) =>
  specifier.startsWith('.') ? path.posix.join(path.posix.dirname(file), specifier).replace(/\.js$/, '.ts') : undefined;

function importsOf(file) {
  if (!known.has(file)) {
    const text = existsSync(path.join(ROOT, file)) ? readFileSync(path.join(ROOT, file), 'utf8') : '';
    const { importedFiles } = typescript.preProcessFile(text);
    known.set(
      file,
      importedFiles.flatMap(({ fileName }) => targetOf(file, fileName) ?? []),
    );
  }
  return known.get(file);
}

/** The other folders that the files directly in a folder import from. */
function foldersUsedBy(folder) {
  if (!known.has(folder)) {
    const files = typescript.sys.readDirectory(path.join(ROOT, folder), ['.ts'], undefined, undefined, 1);
    const used = files.flatMap((file) => importsOf(`${folder}/${path.basename(file)}`)).map(path.posix.dirname);
    known.set(folder, new Set(used));
  }
  return known.get(folder);
}

/** The shortest way from one node to another, with both. */
function wayBetween(start, goal, neighboursOf) {
  const ways = new Map([[start, [start]]]);
  for (const [node, way] of ways) {
    if (node === goal) return way;
    for (const next of neighboursOf(node)) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return undefined;
}

/** A rule from a function that says what is wrong with one file importing another. */
const importRule = (problemOf) => ({
  meta: { type: 'problem', schema: false },
  create(context) {
    const file = path.relative(ROOT, context.filename).replaceAll(path.sep, '/');
    const check = ({ source }) => {
      const target = typeof source?.value === 'string' && targetOf(file, source.value);
      const message = target && problemOf(file, target, ...context.options);
      if (message) context.report({ node: source, message });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
});

function cycleOf(file, target) {
  const [folder, other] = [file, target].map(path.posix.dirname);
  const way = folder === other ? wayBetween(target, file, importsOf) : wayBetween(other, folder, foldersUsedBy);
  return way && `This import closes a cycle: ${[way.at(-1), ...way].join(' -> ')}`;
}

/** `layers` go from the top down. A folder may import from the layers below its own, and not from its neighbours. */
function upwardImportOf(file, target, layers) {
  const placeOf = (name) =>
    layers
      .flatMap((folders, depth) => folders.map((folder) => ({ folder, depth })))
      .filter(({ folder }) => name.startsWith(`${folder}/`))
      .sort((a, b) => b.folder.length - a.folder.length)[0];
  const [from, to] = [placeOf(file), placeOf(target)];
  if (!from || !to || from.folder === to.folder || from.depth < to.depth) return undefined;
  return `${from.folder} may not import from ${to.folder}; see docs/architecture.md`;
}

export default { rules: { 'no-cycle': importRule(cycleOf), downward: importRule(upwardImportOf) } };
