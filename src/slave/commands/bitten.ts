/** The commands that YAML recipes are compiled to. */
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { attachmentPathProblem } from '../../recipe/attachments.js';
import { badEnvironmentName, isEnvironmentName } from '../../recipe/script.js';
import type { Attributes, Command, StepContext } from '../plugin.js';
import { kindOf } from './attributes.js';
import { sourceOf, Tool } from './checkout.js';
import { gitCheckout } from './git.js';
import { hgCheckout } from './hg.js';
import { run } from './script.js';

const env: Command = {
  required: ['name', 'value'],
  verbatim: ['name', 'value'],
  run({ name = '', value = '' }, context) {
    if (!isEnvironmentName(name)) throw new Error(badEnvironmentName(name));
    context.setEnvironment(name, value);
  },
};

async function svnCheckout(attributes: Attributes, context: StepContext): Promise<void> {
  const { url, revision, dir } = sourceOf(attributes, context);
  // As a peg revision, it also finds a path that has been moved or deleted since.
  const pegged = `${path.isAbsolute(url) ? pathToFileURL(url).href : url}@${revision || 'HEAD'}`;
  await new Tool(context, 'svn', { cwd: dir }).run('checkout', '--quiet', '--non-interactive', '--force', pegged, '.');
  context.log('info', `Checked out revision ${revision || 'HEAD'}`);
}

const checkout: Command = {
  optional: ['dir', 'depth', 'submodules'],
  run(attributes, context) {
    const type = context.variables.get('repository_type') || 'git';
    if (type === 'git') return gitCheckout.run(attributes, context);
    if (type === 'hg') return hgCheckout.run(attributes, context);
    if (type === 'svn') return svnCheckout(attributes, context);
    throw new Error(`the repository's type must be git, svn or hg, not "${type}"`);
  },
};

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

export const bittenCommands: Record<string, Command> = { env, run, checkout, download };
