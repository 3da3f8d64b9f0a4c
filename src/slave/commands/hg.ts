import { existsSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { InfrastructureError } from '../infrastructure-error.js';
import type { Command, StepContext } from '../plugin.js';
import { kindOf, localFirst, option } from './attributes.js';
import { checkoutCommand, sourceOf, type CheckoutSource } from './checkout.js';
import { discard, noteIn, readNote } from './vcs/discard.js';
import { hgLogin } from './vcs/hg-login.js';
import { checkoutLoginOf } from './vcs/login.js';
import { PrivateFiles } from './vcs/private-files.js';
import { logAll, Tool } from './vcs/tool.js';

/** Trac writes a Mercurial revision as NUMBER:HASH, and the number differs between clones. */
const hashOf = (revision: string) => revision.slice(revision.lastIndexOf(':') + 1);

const withLogin = (context: StepContext, hg: Tool, work: (hg: Tool) => Promise<void>): Promise<void> =>
  PrivateFiles.during(context, (files) => work(hg.with(hgLogin(checkoutLoginOf(context), files, context.environment))));

const update = (revision: string) => ['update', '--noninteractive', '--clean', `--rev=${revision}`];

/** `last` is the revision whose files are in the directory. */
async function checkOut(hg: Tool, { url, revision, dir, isBuilt }: CheckoutSource, last: string): Promise<void> {
  const metadata = path.join(dir, '.hg');
  // Unlike `clone`, this also works in a directory that is not empty.
  if (!existsSync(metadata)) await hg.run('init');
  // A later hg:pull needs the default path.
  writeFileSync(path.join(metadata, 'hgrc'), `[paths]\ndefault = ${url}\n`);
  if (last) writeFileSync(noteIn(metadata), last);
  await hg.run('pull', '--noninteractive', '--force');
  const parent = () => hg.read(['log', '--rev=.', '--template={node}']);
  if (last && /^0+$/.test(await parent())) await hg.ask(...update(last));
  await hg.run(...update(hashOf(revision) || 'default')).catch((error: Error) => {
    // The master has seen the build's revision, so the server has lost it or lags behind.
    throw isBuilt && error.message.includes('unknown revision') ? new InfrastructureError(error.message) : error;
  });
  writeFileSync(noteIn(metadata), await parent());
}

/** Clears away what a killed Mercurial leaves. It would wait ten minutes for a lock of another host or container. */
async function tidy(hg: Tool, metadata: string): Promise<void> {
  for (const lock of ['wlock', 'wlock.break', 'store/lock', 'store/lock.break'])
    rmSync(path.join(metadata, lock), { force: true });
  if (existsSync(path.join(metadata, 'store', 'journal'))) await hg.ask('recover');
}

const isSound = async (hg: Tool) =>
  (await hg.ask('verify', '--quiet')) !== undefined && (await hg.ask('status', '--quiet')) !== undefined;

export const hgCheckout = checkoutCommand({
  optional: ['url', 'revision', 'dir'],
  run(attributes, context) {
    const source = sourceOf(attributes, context);
    const metadata = path.join(source.dir, '.hg');
    return withLogin(context, new Tool(context, 'hg', { cwd: source.dir, env: { HGPLAIN: '1' } }), async (hg) => {
      if (kindOf(metadata) !== 'directory') return checkOut(hg, source, '');
      const last = readNote(metadata);
      await tidy(hg, metadata);
      try {
        return await checkOut(hg, source, last);
      } catch (error) {
        if (await isSound(hg)) throw error;
      }
      await discard(context, metadata);
      await checkOut(hg, source, last);
    });
  },
});

const pull = checkoutCommand({
  optional: ['revision', 'dir'],
  run({ revision = '', dir = '' }, context) {
    const hash = hashOf(revision);
    // Mercurial picks out --config and its like even where they stand as the value of another option.
    if (hash.startsWith('-')) throw new Error(`"${revision}" is not a revision`);
    if (kindOf(context.resolve(dir)) !== 'directory') throw new Error(`there is no directory ${context.resolve(dir)}`);
    return withLogin(context, new Tool(context, 'hg', { cwd: dir, program: localFirst(context, 'hg') }), async (hg) => {
      const args = ['pull', '-u', ...option('-r', hash)];
      await tidy(hg, context.resolve(dir, '.hg'));
      hg.judgeExit(args, await hg.attempt(args, { script: true, onLine: logAll }));
    });
  },
});

export const hgCommands: Record<string, Command> = { checkout: hgCheckout, pull };
