import path from 'node:path';
import { Checkout } from '#src/reports/checkout.js';
import { SourceTree } from '#src/reports/source-tree.js';
import { read } from '../support/reports.js';
import { scratch } from '../support/repository.js';

/**
 * Reads a report in a real checkout, for which /ws stands in its text. `files` is a list of paths, or their contents by
 * path. Gives the items, and what was said of a broken run.
 */
export async function readIn(format, text, { files = [], dir = '', report, ...options } = {}) {
  const root = scratch(Array.isArray(files) ? Object.fromEntries(files.map((file) => [file, ''])) : files);
  const origin = { dir: path.join(root, dir), report: report && path.join(root, report) };
  const broken = [];
  const items = await read(format, text.replaceAll('/ws', root), {
    checkout: new Checkout(new SourceTree(root), origin),
    onBrokenRun: (message) => broken.push(message),
    ...options,
  });
  return { items, broken, root };
}
