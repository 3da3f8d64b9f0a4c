/** What the commands that check out sources share. */
import { existsSync, mkdirSync } from 'node:fs';
import { codeOf, messageOf } from '../../formats/errors.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { Attributes, Command, StepContext } from '../plugin.js';
import { splitLogin } from './vcs/login.js';

export interface CheckoutSource {
  /** The build's own is without its password. */
  url: string;
  /** Empty for the newest. */
  revision: string;
  /** Absolute, and it exists. */
  dir: string;
  /** It is the repository and the revision that are being built. */
  isBuilt: boolean;
}

/** Without `url`, and then without `revision`, the source is the one being built. */
export function sourceOf(attributes: Attributes, context: StepContext): CheckoutSource {
  const own = context.variables.get('repository_url');
  const url = attributes.url || own;
  if (!url) throw new Error('no repository is given, and the build has none');
  const revision = attributes.revision ?? (url === own ? context.variables.get('revision') : '') ?? '';
  if (/^-|[\0-\x1f]/.test(url)) throw new Error("a repository's URL cannot start with a dash or hold a line break");
  if (/^[-+]|[\0-\x1f]/.test(revision)) throw new Error(`"${revision}" is not a revision`);
  const dir = context.resolve(attributes.dir ?? '');
  mkdirSync(dir, { recursive: true });
  const isBuilt = url === own && revision !== '' && revision === context.variables.get('revision');
  if (existsSync(context.resolve(url))) return { url: context.resolve(url), revision, dir, isBuilt };
  return { url: url === own ? splitLogin(url).url : url, revision, dir, isBuilt };
}

/** These say that a path in the recipe cannot be a directory. */
const BAD_PATH = ['EEXIST', 'ENOTDIR', 'ENAMETOOLONG'];

/** Makes a command put the errors of the file system, such as a full disk, down to the machine. */
export const checkoutCommand = (command: Command): Command => ({
  ...command,
  async run(attributes, context) {
    try {
      await command.run(attributes, context);
    } catch (error) {
      const isMachine = error instanceof Error && 'syscall' in error && !BAD_PATH.includes(codeOf(error) ?? '');
      throw isMachine ? new InfrastructureError(messageOf(error), { cause: error }) : error;
    }
  },
});
