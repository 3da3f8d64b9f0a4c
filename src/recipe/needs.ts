import { attachCommandsOf, isGlob, namesakesIn } from './attachments.js';
import { CACHE_NEED, cacheCommandsOf } from './caches.js';
import { toolOf } from './namespaces.js';
import type { Recipe } from './parse.js';
import { isNewerReport } from './report-needs.js';
import { isForPlainSh } from './script.js';
import { needsOurSlave } from './validate.js';

/** What a recipe uses that only a slave with the extension `steps` has, in words for people. */
export function stepNeedsOf(recipe: Recipe): string[] {
  const { steps } = recipe;
  const ours = steps.flatMap(({ commands }) => commands).filter(({ namespace }) => toolOf(namespace) === 'bitten');
  const valuesOf = (command: string, attribute: string): string[] =>
    ours.flatMap(({ name, attributes }) => (name === command ? (attributes.get(attribute) ?? []) : []));
  const attached = attachCommandsOf(steps).map(({ attributes }) => attributes.get('file') ?? '');
  const uses = {
    always: steps.some(({ always }) => always),
    shell: valuesOf('run', 'shell').length > 0,
    'a #! line': !valuesOf('run', 'script').every(isForPlainSh),
    "a step's env": ours.some(({ name }) => name === 'env'),
    'a glob or directory in attach': attached.some((file) => isGlob(file) || /(?:^|\/)\.{0,2}$/.test(file)),
    // A recipe that the original slave has always run must go on reaching it.
    'attachments with one base name': needsOurSlave(recipe) && namesakesIn(steps).length > 0,
    [CACHE_NEED]: cacheCommandsOf(steps).length > 0,
    tests: ours.some(({ name }) => name === 'tests'),
    retries: ours.some(({ name }) => name === 'retry'),
    'a path in download': valuesOf('download', 'file').some((file) => file.includes('/')),
    'a newer report format, or none': steps.flatMap(({ commands }) => commands).some(isNewerReport),
  };
  return Object.entries(uses).flatMap(([what, used]) => (used ? [what] : []));
}
