/** `bitten:checkout` for Subversion. */
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { InfrastructureError } from '../infrastructure-error.js';
import type { Attributes, StepContext } from '../plugin.js';
import { sourceAccessOf } from '../source-access.js';
import { sourceOf } from './checkout.js';
import { noteIn, readNote } from './vcs/discard.js';
import { PrivateFiles } from './vcs/private-files.js';
import { svnWithLogin } from './vcs/svn-login.js';
import { revert, withRepair } from './vcs/svn-repair.js';
import { Tool, type Outcome } from './vcs/tool.js';

/** With --quiet it would not say why an external failed. */
const FLAGS = ['--non-interactive', '--force'];
const OTHER_URL = /\bE155000\b/;
/** The master has seen the build's own path and revision, so the server has lost them or lags behind. */
const LOST = /\bE(170000|160006|160013)\b/;
const EXTERNAL = /\b[EW]205011\b/;

export async function svnCheckout(attributes: Attributes, context: StepContext): Promise<void> {
  const { url: given, revision, dir, isBuilt } = sourceOf(attributes, context);
  const url = path.isAbsolute(given) ? pathToFileURL(given).href : given;
  // As a peg revision, it also finds a path that has been moved or deleted since.
  const pegged = `${url}@${revision || 'HEAD'}`;
  const metadata = path.join(dir, '.svn');
  const last = readNote(metadata);
  await PrivateFiles.during(context, async (files) => {
    const svn = await svnWithLogin(new Tool(context, 'svn', { cwd: dir }), url, files, context);
    async function checkOut(target: string, clean: boolean): Promise<Outcome> {
      let outcome = await svn.attempt(['checkout', ...FLAGS, target, '.']);
      // The last build here was of another branch.
      if (OTHER_URL.test(outcome.said))
        outcome = await svn.attempt(['switch', ...FLAGS, '--ignore-ancestry', target, '.']);
      return clean && outcome.status === 0 ? revert(svn, dir) : outcome;
    }
    const outcome = await withRepair(context, svn, dir, {
      async usual() {
        if (!last || sourceAccessOf(context).local) return checkOut(pegged, false);
        // A file that has been changed would outlive its deletion.
        const reverted = await revert(svn, dir);
        return reverted.status === 0 ? checkOut(pegged, true) : reverted;
      },
      async anew() {
        if (last) await checkOut(last, true);
        return checkOut(pegged, true);
      },
    });
    if (outcome.status === 0) return;
    const failure = svn.failure(['checkout'], outcome);
    throw isBuilt && LOST.test(outcome.said) && !EXTERNAL.test(outcome.said)
      ? new InfrastructureError(failure.message)
      : failure;
  });
  writeFileSync(noteIn(metadata), pegged);
  context.log('info', `Checked out revision ${revision || 'HEAD'}`);
}
