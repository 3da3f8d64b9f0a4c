/** The commands that YAML recipes are compiled to. */
import { attachmentPathProblem } from '../../recipe/attachments.js';
import { badEnvironmentName, isEnvironmentName } from '../../recipe/script.js';
import type { Command } from '../plugin.js';
import { kindOf } from './attributes.js';
import { cache } from './cache.js';
import { checkoutCommand } from './checkout.js';
import { gitCheckout } from './git.js';
import { hgCheckout } from './hg.js';
import { run } from './script.js';
import { svnCheckout } from './svn-checkout.js';

const env: Command = {
  required: ['name', 'value'],
  verbatim: ['name', 'value'],
  run({ name = '', value = '' }, context) {
    if (!isEnvironmentName(name)) throw new Error(badEnvironmentName(name));
    context.setEnvironment(name, value);
  },
};

const checkout = checkoutCommand({
  optional: ['dir', 'depth', 'submodules'],
  run(attributes, context) {
    const type = context.variables.get('repository_type') || 'git';
    if (type === 'git') return gitCheckout.run(attributes, context);
    if (type === 'hg') return hgCheckout.run(attributes, context);
    if (type === 'svn') return svnCheckout(attributes, context);
    throw new Error(`the repository's type must be git, svn or hg, not "${type}"`);
  },
});

const download: Command = {
  required: ['from', 'file'],
  optional: ['dest'],
  async run({ from = '', file = '', dest = '' }, context) {
    const problem = attachmentPathProblem(file);
    if (problem) throw new Error(`there is no "${file}" of "${from}": the name ${problem}`);
    const isDirectory = /[\\/]$/.test(dest) || kindOf(context.resolve(dest)) === 'directory';
    await context.download(from, file, isDirectory ? context.resolve(dest, file) : dest);
    context.log('info', `Downloaded ${file} of ${from}`);
  },
};

export const bittenCommands: Record<string, Command> = { env, run, checkout, download, cache };
