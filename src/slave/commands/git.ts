import { rm } from 'node:fs/promises';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import { isObjectId } from '../../protocol/source.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { Command, StepContext } from '../plugin.js';
import { sourceAccessOf } from '../source-access.js';
import { isOn, kindOf, when, wholeNumber } from './attributes.js';
import { checkoutCommand, sourceOf, type CheckoutSource } from './checkout.js';
import { ALL_BRANCHES, fetchDirectly, type Wanted } from './vcs/git-fetch.js';
import { gitLogin } from './vcs/git-login.js';
import { Mirror, MIRRORED } from './vcs/git-mirror.js';
import { isSound, startOver, tidy } from './vcs/git-repair.js';
import { fetchFromMaster } from './vcs/git-served.js';
import { checkoutLoginOf, urlLoginOf } from './vcs/login.js';
import { PrivateFiles } from './vcs/private-files.js';
import { Tool } from './vcs/tool.js';

/** The seconds that the source has to answer in, when the master could serve the revision instead. */
const PROBE_TIMEOUT = 15;
const OTHER_FORMAT = /mismatched algorithms|does not support this repository's object format/;

type Format = 'sha1' | 'sha256';

interface Job extends CheckoutSource, Wanted {
  context: StepContext;
  submodules: boolean;
  /** With the slave's own credentials, and those in the source's URL. */
  git: Tool;
  /** With those of `checkoutSecretRef`. */
  loggedIn: Tool;
  /** Of a clone that has just been made. */
  mirror?: Mirror;
}

export const gitCheckout = checkoutCommand({
  optional: ['url', 'revision', 'dir', 'depth', 'submodules'],
  async run(attributes, context) {
    const depth = wholeNumber('depth', attributes.depth);
    const source = sourceOf(attributes, context);
    const revision = source.revision || 'HEAD';
    // These would make a refspec of it.
    if (/[\s:*]/.test(revision)) throw new Error(`"${revision}" is not a revision`);
    const plain = new Tool(context, 'git', { cwd: source.dir, env: environmentFor(source, context) });
    const commit = await PrivateFiles.during(context, (files) =>
      checkOutInFormat({
        ...source,
        context,
        revision,
        depth,
        gitDir: path.join(source.dir, '.git'),
        submodules: isOn(attributes.submodules),
        git: plain.with(gitLogin(urlLoginOf(context), files, context.environment)),
        loggedIn: plain.with(gitLogin(checkoutLoginOf(context), files, context.environment)),
      }),
    );
    sourceAccessOf(context).build?.checkouts.add(source.dir);
    context.log('info', `Checked out ${commit}`);
  },
});

function environmentFor({ url, dir }: CheckoutSource, { environment }: StepContext): Record<string, string> {
  return {
    GIT_TERMINAL_PROMPT: '0',
    // Whatever the slave's git would choose. A clone, as of a submodule, takes its server's.
    GIT_DEFAULT_HASH: 'sha1',
    // Git would pass over a damaged clone, and work on one that it finds further up.
    GIT_CEILING_DIRECTORIES: path.dirname(dir),
    // It would wait for ever for a server that has fallen silent.
    GIT_HTTP_LOW_SPEED_LIMIT: environment.GIT_HTTP_LOW_SPEED_LIMIT ?? '1',
    GIT_HTTP_LOW_SPEED_TIME: environment.GIT_HTTP_LOW_SPEED_TIME ?? '300',
    // It refuses local submodules, which is right unless the repository is local itself.
    ...((path.isAbsolute(url) || url.startsWith('file:')) && { GIT_ALLOW_PROTOCOL: 'file:git:http:https:ssh' }),
  };
}

/** An id tells which hash its repository uses. A name does not, but the server then refuses a clone with the other. */
async function checkOutInFormat(job: Job): Promise<string> {
  const { context, git, gitDir, revision } = job;
  const kept = kindOf(gitDir) === 'directory' ? await git.ask('rev-parse', '--show-object-format') : undefined;
  const format = (isObjectId(revision) ? revision.length === 64 : kept === 'sha256') ? 'sha256' : 'sha1';
  const anewIn = async (other: Format): Promise<string> => {
    // The index has ids of the old kind, so the old revision's files must go while it can still name them.
    await git.ask('rm', '-rfq', '--ignore-unmatch', '.');
    await rm(gitDir, { recursive: true, force: true, maxRetries: 3 });
    return checkOutAndRepair(job, other);
  };
  if ((kept === 'sha1' || kept === 'sha256') && kept !== format && !sourceAccessOf(context).local)
    return anewIn(format);
  try {
    return await checkOutAndRepair(job, format);
  } catch (error) {
    // A clone that was there before a local run is its user's own.
    const isOurs = !kept || !sourceAccessOf(context).local;
    if (isObjectId(revision) || !isOurs || !OTHER_FORMAT.test(messageOf(error))) throw error;
    return anewIn(format === 'sha1' ? 'sha256' : 'sha1');
  }
}

async function checkOutAndRepair(job: Job, format: Format): Promise<string> {
  const { context, git, gitDir } = job;
  // Unlike `clone`, this also works in a directory that is not empty.
  const init = ['init', '--quiet', ...when(format === 'sha256', '--object-format=sha256')];
  if (kindOf(gitDir) !== 'directory') {
    await git.run(...init);
    return checkOutAnew(job, init, format);
  }
  if (await tidy(git, gitDir)) {
    try {
      return await checkOut(job);
    } catch (error) {
      if (await isSound(git, gitDir)) throw error;
    }
  }
  await startOver(context, git, gitDir, init);
  return checkOut(job);
}

async function checkOutAnew(plain: Job, init: string[], format: Format): Promise<string> {
  const { context, gitDir, url, depth } = plain;
  const { build } = sourceAccessOf(context);
  if (!build?.master || !build.store.lasts) return checkOut(plain);
  const mirror = new Mirror(build, { url, depth, format });
  const [git, loggedIn] = [plain.git.with({ args: MIRRORED }), plain.loggedIn.with({ args: MIRRORED })];
  const job = { ...plain, git, loggedIn, mirror };
  if (await mirror.seed(gitDir)) {
    try {
      return await checkOut(job);
    } catch (error) {
      if (await isSound(git, gitDir)) throw error;
    }
    await mirror.drop();
    await startOver(context, git, gitDir, init);
  }
  return checkOut(job);
}

async function checkOut(job: Job): Promise<string> {
  const { git, loggedIn } = job;
  await git.run('config', '--replace-all', 'remote.origin.url', job.url);
  await git.run('config', '--replace-all', 'remote.origin.fetch', ALL_BRANCHES);
  const commit = await fetchRevision(job);
  await loggedIn.run('checkout', '--quiet', '--force', '--detach', commit, '--');
  await job.mirror?.renew(git, job.gitDir, commit);
  if (job.submodules) {
    await loggedIn.run('submodule', '--quiet', 'sync', '--recursive');
    await loggedIn.run('submodule', '--quiet', 'update', '--init', '--recursive', '--force');
  }
  return commit;
}

/** The source comes first, as only it has the other branches. */
async function fetchRevision(job: Job): Promise<string> {
  const { context, git, revision } = job;
  const { fetchPack, build } = sourceAccessOf(context);
  if (!fetchPack || !job.isBuilt || !isObjectId(revision)) return fetchFromSource(job.loggedIn, job);
  // The master has made the commit of a pull request or a try, and nobody else has it.
  const isProposal = build?.untrusted || context.variables.has('pull_request');
  try {
    if (!isProposal) {
      await git.read(['ls-remote', 'origin', 'HEAD'], { timeout: PROBE_TIMEOUT });
      return await fetchFromSource(git, job);
    }
  } catch (error) {
    if (!(error instanceof InfrastructureError)) throw error;
    context.log('info', `Fetching from the master, as this slave cannot from the source (${error.message})`);
  }
  const recent = job.mirror?.recent;
  await fetchFromMaster(git, { ...job, recent, branch: context.variables.get('branch') }, fetchPack);
  // A fetch does this too, or each build would add a pack for good.
  if (!job.mirror) await git.attempt(['-c', 'gc.autoDetach=false', 'gc', '--auto', '--quiet']);
  return revision;
}

async function fetchFromSource(git: Tool, job: Job): Promise<string> {
  const commit = await fetchDirectly(git, job, (level, text) => job.context.log(level, text));
  if (commit) return commit;
  const message = `the repository has no revision "${job.revision}"`;
  // The master has seen the build's revision, so the server has lost it or lags behind.
  throw job.isBuilt ? new InfrastructureError(message) : new Error(message);
}

export const gitCommands: Record<string, Command> = { checkout: gitCheckout };
