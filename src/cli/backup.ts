import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import type { Command } from 'commander';
import type { RestoreResult } from '../api/backup.js';
import { firstFew, plural } from '../formats/clip.js';
import { codeOf, InputError, messageOf } from '../formats/errors.js';
import { readArchive, type Closing, type Opening } from '../master/backup/archive.js';
import { formatBytes } from '../master/limits.js';
import { asClient, type Client } from './client/command.js';
import { RequestError } from './client/connection.js';
import { stderr, stdout } from './client/terminal.js';

type Write = (bytes: Buffer) => Promise<unknown>;
type Summary = Opening & Closing & { size: number };

const LEFT_OUT = 'Secrets, the signing key and caches are not in a backup';

/** The archive is read as it passes, since a proxy can make one that was cut off look whole. */
async function download({ api }: Client, write: Write): Promise<Summary> {
  const response = await api.download(['backup']);
  let size = 0;
  async function* copied(): AsyncIterable<Buffer> {
    for await (const piece of response as AsyncIterable<Buffer>) {
      await write(piece);
      size += piece.length;
      yield piece;
    }
  }
  try {
    return { ...(await readArchive(copied())), size };
  } catch (error) {
    if (!response.errored || (codeOf(error) ?? 'ECONNRESET') !== 'ECONNRESET') throw error;
    throw new InputError(`The backup broke off after ${formatBytes(size)}; the master's log may say why`);
  } finally {
    response.destroy();
  }
}

/** An earlier backup of that name stays until this one is whole. A device or a named pipe is written as it is. */
async function saveAs(file: string, fill: (write: Write) => Promise<Summary>): Promise<Summary> {
  const found = await stat(file).catch(() => undefined);
  const target = found?.isFile() ? await realpath(file) : file;
  const draft = found && !found.isFile() ? undefined : `${target}.${randomUUID().slice(0, 8)}.partial`;
  try {
    const handle = await open(draft ?? file, 'w', 0o600);
    const summary = await fill((bytes) => handle.writeFile(bytes))
      .then(async (filled) => (draft && (await handle.sync()), filled))
      .finally(() => handle.close());
    if (draft) await rename(draft, target);
    return summary;
  } catch (error) {
    if (draft) await rm(draft, { force: true }).catch(() => undefined);
    if (!codeOf(error)) throw error;
    throw new InputError(`cannot write it: ${messageOf(error).replace(/, \w+ '.*/s, '')}`, { file });
  }
}

async function toStdout(bytes: Buffer): Promise<void> {
  if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
}

async function backUp(client: Client, [file]: [string]): Promise<void> {
  const isPiped = file === '-';
  if (isPiped && process.stdout.isTTY)
    throw new InputError('A backup is not for a terminal: name a file, or use a pipe');
  // The program ends at once when the reader of a pipe does, and that is no success.
  process.exitCode = 1;
  const { members, ...summary } = await (isPiped
    ? download(client, toStdout)
    : saveAs(file, (write) => download(client, write)));
  process.exitCode = 0;
  const terminal = isPiped ? stderr : stdout;
  if (client.json) return terminal.json(summary);
  const { namespace, configurations, builds, size } = summary;
  const what = `${plural(configurations, 'configuration')} and ${plural(builds, 'build')} of the namespace ${namespace}`;
  terminal.say(`Saved ${what}${isPiped ? '' : ` in ${file}`} (${formatBytes(size)})`);
  terminal.say(`${LEFT_OUT}.`);
}

async function contentOf(file: string): Promise<Readable> {
  if (file === '-' && process.stdin.isTTY) throw new InputError('Name a file, or pipe a backup in');
  if (file === '-') return process.stdin;
  try {
    if ((await stat(file)).isDirectory()) throw new Error('it is a directory');
    return (await open(file)).createReadStream();
  } catch (error) {
    throw new InputError(`cannot read it: ${messageOf(error).replace(/, \w+ '.*/s, '')}`, { file });
  }
}

async function bringBack({ api, json }: Client, [file]: [string], { replace }: { replace?: boolean }): Promise<void> {
  const content = await contentOf(file);
  const explain = (error: unknown): never => {
    if (!(error instanceof RequestError)) throw error;
    if (error.status === undefined)
      throw new InputError(`${error.message} A restore that had begun must be run again.`);
    throw error.status === 400 && file !== '-' ? error.inFile(file) : error;
  };
  const result = await api
    // A wrong login shows now, and not after the upload.
    .get(['buildconfigurations'], { limit: 1 })
    .then(() => api.upload<RestoreResult>(['restore'], { replace }, content).catch(explain))
    .finally(() => content.destroy());
  if (json) return stdout.json(result);
  const { namespace, madeAt, builds, requeued, removed, nextBuildNumber, created, leftOut } = result;
  stdout.say(`Restored ${plural(builds, 'build')} from the backup of ${namespace} that was made at ${madeAt}`);
  if (created.length > 0) stdout.say(`Created ${firstFew(created, 10)}`);
  if (removed > 0) stdout.say(`Removed ${plural(removed, 'build')} that the namespace had before`);
  if (requeued > 0) stdout.say(`Queued ${plural(requeued, 'build')} again that had not ended`);
  stdout.say(`Numbers go on from ${nextBuildNumber}. ${LEFT_OUT}.`);
  if (leftOut.length > 0)
    stderr.say(`Not created, as the master was not started with --allow-restore: ${firstFew(leftOut, 10)}`);
}

export const backup = {
  register(program: Command): void {
    asClient(
      program
        .command('backup')
        .description("Save a namespace's resources, logs, reports and history, while the master runs; for admins")
        .argument('<file>', 'the archive to write, or - for the standard output'),
      [
        ['bitten backup ci.tar.gz', "the master's own namespace, without Secrets and caches"],
        ['bitten backup - -n team | gpg -c >team.gpg', 'another namespace, through a pipe'],
      ],
      backUp,
    );
  },
};

export const restore = {
  register(program: Command): void {
    asClient(
      program
        .command('restore')
        .description('Bring a backup back into a running master; for admins')
        .argument('<file>', 'an archive of bitten backup, or - for the standard input')
        .option('--replace', "delete the namespace's builds, although the backup lacks some of them"),
      [
        ['bitten restore ci.tar.gz', 'into a new master'],
        ['bitten restore ci.tar.gz --replace', 'go back to the time of the backup'],
      ],
      bringBack,
    );
  },
};
