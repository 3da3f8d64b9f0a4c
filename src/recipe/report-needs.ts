import type { RecipeCommand } from './parse.js';

const NEWER_FORMATS = [
  'gotest',
  'libtest',
  'jest',
  'gcc',
  'msbuild',
  'eslint',
  'cargo',
  'gobench',
  'googlebench',
  'pytest-benchmark',
];

/** Whether it is a `<report>` that only a slave with the extension `steps` can read. */
export function isNewerReport({ namespace, name, attributes }: RecipeCommand): boolean {
  if (namespace !== '' || name !== 'report') return false;
  const format = attributes.get('format');
  return format ? NEWER_FORMATS.includes(format) : !attributes.has('category');
}
