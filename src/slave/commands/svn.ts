import { cp } from 'node:fs/promises';
import { messageOf } from '../../formats/errors.js';
import type { Attributes, Command, RunOptions, StepContext } from '../plugin.js';
import { localFirst, option, when } from './attributes.js';
import { checkoutCommand } from './checkout.js';
import { sourceAccessOf } from '../source-access.js';
import { PrivateFiles } from './vcs/private-files.js';
import { svnWithLogin } from './vcs/svn-login.js';
import { revert, withRepair } from './vcs/svn-repair.js';
import { literally, targetsOf } from './vcs/svn-targets.js';
import { logAll, Tool } from './vcs/tool.js';

const SHARED = ['revision', 'dir', 'username', 'password', 'no_auth_cache'];
const NOT_THERE = /\bE(170000|160013|195012)\b/;

interface Call {
  subcommand: string[];
  dir: string;
  onLine?: RunOptions['onLine'];
}

async function svn(attributes: Attributes, context: StepContext, { subcommand, dir, onLine = logAll }: Call) {
  const { url, path, revision, username, password, no_auth_cache } = attributes;
  const isName = path
    ? path.replace(/^\/+/, '') === context.variables.get('path')?.replace(/^\/+/, '')
    : url === context.variables.get('repository_url');
  const [first, second] = url && subcommand[0] !== 'update' ? targetsOf({ url, path, revision }, isName) : [];
  // Only `checkout` takes its directory as it is.
  const operands = (from?: string) => [...(from ? [from] : []), subcommand[0] === 'checkout' ? dir : literally(dir)];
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
    const tool = hasLogin
      ? await svnWithLogin(plain, first?.replace(/@\w*$/, '') ?? (await urlOfCopy()), files, context)
      : plain;
    const run = async (command: string[]) => {
      // That the first target is not there is no error, as the second may be.
      const quietly: typeof onLine = (text, stream) =>
        second && NOT_THERE.test(text) ? undefined : onLine?.(text, stream);
      const outcome = await tool.attempt(argsOf(command, first), { script: true, onLine: quietly });
      if (!second || outcome.status === 0 || !NOT_THERE.test(outcome.said)) return outcome;
      return tool.attempt(argsOf(command, second), { script: true, onLine });
    };
    const usual = () => run(subcommand);
    const anew = async () => {
      const outcome = await run([...subcommand, '--force']);
      return outcome.status === 0 ? revert(tool, target) : outcome;
    };
    const repairs = { usual, anew: subcommand[0] === 'checkout' ? anew : undefined };
    tool.judgeExit(subcommand, await withRepair(context, tool, target, repairs));
  });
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
    const checkOutTo = (target: string) => svn(attributes, context, { subcommand: ['checkout'], dir: target, onLine });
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
        dir: attributes.dir || '.',
      }),
  }),
  update: checkoutCommand({
    optional: SHARED,
    run: (attributes, context) => svn(attributes, context, { subcommand: ['update'], dir: attributes.dir || '.' }),
  }),
};
