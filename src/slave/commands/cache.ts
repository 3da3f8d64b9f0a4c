/** `bitten:cache`. */
import { splitArguments } from '../../recipe/arguments.js';
import { cachePathsProblem } from '../../recipe/caches.js';
import type { Command } from '../plugin.js';
import { sourceAccessOf } from '../source-access.js';

export const cache: Command = {
  required: ['paths'],
  optional: ['key', 'dir'],
  async run({ paths = '', key = '', dir = '' }, context) {
    const request = { paths: splitArguments(paths), key: splitArguments(key), dir };
    const problem = cachePathsProblem(request.paths, dir);
    if (problem) throw new Error(problem);
    // There are none without a master.
    await sourceAccessOf(context).build?.caches?.restore(request, context);
  },
};
