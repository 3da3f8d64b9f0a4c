import { cp } from 'node:fs/promises';
import { messageOf } from '../../formats/errors.js';
import type { Attributes, Command, RunOptions, StepContext } from '../plugin.js';
import { localFirst, option, when } from './attributes.js';
import { checkoutCommand } from './checkout.js';
import { sourceAccessOf } from '../source-access.js';
import { PrivateFiles } from './vcs/private-files.js';
import { svnWithLogin } from './vcs/svn-login.js';
import { revert, withRepair } from './vcs/svn-repair.js';
import { logAll, Tool } from './vcs/tool.js';

const SHARED = ['revision', 'dir', 'username', 'password', 'no_auth_cache'];

interface Call {
  subcommand: string[];
  /** Absent for a command that takes it from the working copy. */
  url?: string;
  dir: string;
  onLine?: RunOptions['onLine'];
}

async function svn(attributes: Attributes, context: StepContext, { subcommand, url, dir, onLine = logAll }: Call) {
  const { revision, username, password, no_auth_cache } = attributes;
  const operands = (from?: string) => (from === undefined ? [dir] : [from, dir]);
  const argsOf = (command: string[], from?: string) => [
    ...command,
    ...option('-r', revision),
    ...option('--username', username),
    ...option('--password', password),
    ...when(no_auth_cache?.toLowerCase() === 'true', '--no-auth-cache'),
    ...when(
      operands(from).some((operand) => operand.startsWith('-')),
      '--',
    ),
    ...operands(from),
  ];
  const plain = new Tool(context, 'svn', { program: localFirst(context, 'svn') });
  const target = context.resolve(dir);
  const urlOfCopy = async () =>
    (await plain.attempt(['info', '--show-item=url', `${target}@`], { script: true })).answer;
  await PrivateFiles.during(context, async (files) => {
    // A login in the recipe comes before the build's.
    const hasLogin = sourceAccessOf(context).secret && !password;
    const tool = hasLogin ? await svnWithLogin(plain, url ?? (await urlOfCopy()), files, context) : plain;
    const run = (command: string[]) => tool.attempt(argsOf(command, url), { script: true, onLine });
    const usual = () => run(subcommand);
    const anew = async () => {
      const outcome = await run([...subcommand, '--force']);
      return outcome.status === 0 ? revert(tool, target) : outcome;
    };
    const repairs = { usual, anew: subcommand[0] === 'checkout' ? anew : undefined };
    tool.judgeExit(subcommand, await withRepair(context, tool, target, repairs));
  });
}

function urlOf({ url = '', path }: Attributes): string {
  return path ? `${url}${url.endsWith('/') ? '' : '/'}${path.replace(/^\/+/, '')}` : url;
}

const withoutFileList: RunOptions['onLine'] = (text, stream) => {
  if (stream === 'stderr') return { level: 'error', text };
  return /^[AU]\s/.test(text) ? undefined : { level: 'info', text };
};

const checkout = checkoutCommand({
  required: ['url'],
  optional: [...SHARED, 'path', 'verbose', 'shared_path'],
  async run(attributes, context) {
    const { shared_path, verbose = 'false' } = attributes;
    const dir = attributes.dir || '.';
    const onLine = verbose.toLowerCase() === 'false' ? withoutFileList : undefined;
    const checkOutTo = (target: string) =>
      svn(attributes, context, { subcommand: ['checkout'], url: urlOf(attributes), dir: target, onLine });
    if (shared_path) {
      const shared = context.resolve(shared_path);
      await checkOutTo(shared);
      await cp(shared, context.resolve(dir), { recursive: true, dereference: true, preserveTimestamps: true }).catch(
        (error) => context.log('warning', `The shared checkout was not copied: ${messageOf(error)}`),
      );
    }
    await checkOutTo(dir);
  },
});

export const svnCommands: Record<string, Command> = {
  checkout,
  export: checkoutCommand({
    required: ['url'],
    optional: [...SHARED, 'path'],
    run: (attributes, context) =>
      svn(attributes, context, {
        subcommand: ['export', '--force'],
        url: urlOf(attributes),
        dir: attributes.dir || '.',
      }),
  }),
  update: checkoutCommand({
    optional: SHARED,
    run: (attributes, context) => svn(attributes, context, { subcommand: ['update'], dir: attributes.dir || '.' }),
  }),
};
