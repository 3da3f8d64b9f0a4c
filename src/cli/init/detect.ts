/** Finds the projects in a directory, and puts their steps into one recipe. */
import path from 'node:path';
import type { RecipeStep } from '../../api/recipe.js';
import type { Folder } from './kinds/folder.js';
import { cargo } from './kinds/cargo.js';
import { cmake, make } from './kinds/c.js';
import { dotnet } from './kinds/dotnet.js';
import { go } from './kinds/go.js';
import { gradle, maven } from './kinds/java.js';
import { node } from './kinds/node.js';
import { python } from './kinds/python.js';
import type { Machine, Project, ProjectKind } from './kinds/project.js';

export interface Found extends Project {
  kind: ProjectKind;
  dir: string;
}

const KINDS = [node, python, go, cargo, maven, gradle, cmake, dotnet];
/** Two ways to build the same sources, of which the first is taken. */
const RIVALS = new Map([[gradle, maven]]);
const MAX_DEPTH = 3;
/** What is in these is not the repository's own product. */
const ASIDE =
  /^([._].*|vendor|third[-_]?party|extern(al)?|deps|examples?|samples?|demos?|templates?|docs?|fixtures?|testdata|tests?|bench(es|marks?)?|fuzz(ing)?|build|dist|target)$/i;

const isWithin = (dir: string, outer: string): boolean => outer === '' || `${dir}/`.startsWith(`${outer}/`);
const depthOf = (dir: string): number => (dir === '' ? 0 : dir.split('/').length);

/** The outer ones first. */
function foldersMarkedFor(marker: RegExp, root: Folder): string[] {
  const marked = root.files.filter((file) => marker.test(path.posix.basename(file)));
  const dirs = marked.map((file) => file.split('/').slice(0, -1));
  const own = dirs.filter((parts) => parts.length <= MAX_DEPTH && !parts.some((part) => ASIDE.test(part)));
  return [...new Set(own.map((parts) => parts.join('/')))].sort((a, b) => depthOf(a) - depthOf(b));
}

export function detectProjects(root: Folder, machine: Machine): Found[] {
  const found: Found[] = [];
  const lookFor = (kind: ProjectKind, isWanted?: (folder: Folder) => boolean): void => {
    for (const dir of foldersMarkedFor(kind.marker, root)) {
      const isCovered = found.some(
        (outer) =>
          (outer.kind === kind || outer.kind === RIVALS.get(kind)) &&
          isWithin(dir, outer.dir) &&
          (outer.covers?.(path.posix.relative(outer.dir, dir)) ?? true),
      );
      const folder = isCovered ? undefined : root.under(dir);
      const project = folder && (isWanted?.(folder) ?? true) && kind.detect(folder, machine);
      if (project) found.push({ ...project, kind, dir });
    }
  };
  for (const kind of KINDS) lookFor(kind);
  for (const kind of KINDS.filter((each) => !found.some((project) => project.kind === each))) {
    const project = kind.isUnmarked?.(root) && kind.detect(root, machine);
    if (project) found.push({ ...project, kind, dir: '' });
  }
  // Beside another tool, a Makefile mostly holds short names for its commands.
  lookFor(make, (folder) => {
    const others = found.filter(({ dir }) => isWithin(dir, folder.dir) || isWithin(folder.dir, dir));
    const builders = others.filter(({ kind, dir }) => dir !== '' || kind !== node);
    const isUnbuilt = (file: string): boolean => !builders.some(({ dir }) => isWithin(folder.pathOf(file), dir));
    return others.length === 0 || folder.matching(/\.(c|cc|cpp|cxx|f90)$/).some(isUnbuilt);
  });
  return found.sort((a, b) => Number(a.dir > b.dir) - Number(a.dir < b.dir));
}

/** `prefix` is the way from the repository's root to where the projects were looked for. */
export function stepsOf(projects: readonly Found[], prefix = ''): RecipeStep[] {
  const taken = new Set(['checkout']);
  const steps = projects.flatMap(({ steps, dir, kind }) =>
    steps.map(({ id: own, dir: inner = '', ...fields }): RecipeStep => {
      const sharesFolder = projects.filter((other) => other.dir === dir).length > 1;
      const place = path.posix.join(projects.length > 1 ? dir : '', inner);
      const stem = [own, place, sharesFolder ? kind.name : ''].join('-').replace(/[^\p{L}\p{N}]+/gu, '-');
      const wanted = stem.replace(/-$/, '');
      let id = wanted;
      for (let count = 2; taken.has(id); count++) id = `${wanted}-${count}`;
      taken.add(id);
      const whole = path.posix.join(prefix, dir, inner);
      return {
        id,
        ...(whole !== '.' && { dir: whole.split('$').join('$$') }),
        ...fields,
        env: { CI: 'true', ...fields.env },
      };
    }),
  );
  // The failing tests of one part must not keep those of the others from running.
  const last = steps.findLastIndex(({ id }) => /^test\b/.test(id));
  return steps.map((step, index) =>
    /^(test|coverage)\b/.test(step.id) && index < last ? { ...step, onerror: 'continue' } : step,
  );
}
