/**
 * A slave's mirror of a repository: the packs and refs of its last checkout. A new clone starts with them, so that the
 * fetch brings only what is new, and the mirror is renewed from that clone before any step has seen it.
 *
 * A mirror is replaced whole and never changed, so it needs no lock. Untrusted builds have mirrors of their own, and get
 * copies where trusted ones get hard links.
 */
import * as fs from 'node:fs';
import { copyFile, link } from 'node:fs/promises';
import path from 'node:path';
import { digest } from '../../../api/names.js';
import { messageOf } from '../../../formats/errors.js';
import { isObjectId } from '../../../protocol/source.js';
import type { BuildSource } from '../../source-access.js';
import type { Tool } from './tool.js';

/** Every fetch gives a pack, and no housekeeping runs behind our back. */
export const MIRRORED = ['fetch.unpackLimit=1', 'gc.auto=0', 'maintenance.auto=false'].flatMap((it) => ['-c', it]);

const PACKS = path.join('objects', 'pack');
const MAX_PACKS = 16;
/** Git replaces these in place of changing them, but a step need not. */
const LISTS = ['packed-refs', 'shallow'];
/** The commits that were checked out last, the newest first. */
const RECENT = 'recent';
const MAX_RECENT = 20;
/** A fetch tells the server only of what a ref names, and a shallow clone has none. It goes before a step can see it. */
const LAST_COMMIT = path.join('refs', 'bitten-mirror');

/** An index comes after its pack, as git takes it for a promise. */
const packsIn = (gitDir: string): string[] =>
  fs
    .readdirSync(path.join(gitDir, PACKS))
    .filter((name) => /^pack-\w+\.(pack|idx)$/.test(name))
    .sort()
    .reverse();

/** Only the small packs are joined, so a long history is not written again. Git has been able to since 2.32. */
async function repack(git: Tool): Promise<void> {
  const { status } = await git.attempt(['repack', '-dqn', '--geometric=2']);
  if (status !== 0) await git.read(['repack', '-adqn', '--keep-unreachable']);
}

export class Mirror {
  /** Commits that the clone has got from it, with their history. */
  recent: string[] = [];
  readonly #item: string;

  constructor(
    private readonly build: BuildSource,
    { url, depth, format }: { url: string; depth: number; format: string },
  ) {
    this.#item = build.store.itemOf('mirror', digest([build.master, build.untrusted, url, depth, format], 32));
  }

  /** Fills an empty clone, and tells whether it has. */
  async seed(gitDir: string): Promise<boolean> {
    // Another slot may replace the mirror meanwhile. Then the new one will do.
    for (let tries = 0; tries < 3 && fs.existsSync(this.#item); tries++) {
      try {
        const recent = fs.readFileSync(path.join(this.#item, RECENT), 'utf8');
        await this.#transfer(this.#item, gitDir, (from, to) => this.#place(from, to));
        if (recent !== fs.readFileSync(path.join(this.#item, RECENT), 'utf8')) throw new Error('it was replaced');
        this.recent = recent.split('\n').filter(isObjectId);
        fs.writeFileSync(path.join(gitDir, LAST_COMMIT), `${this.recent[0]}\n`);
        return true;
      } catch (error) {
        this.build.logger.debug(`Cannot read the mirror ${this.#item}: ${messageOf(error)}`);
        const copied = [...LISTS, LAST_COMMIT, ...packsIn(gitDir).map((name) => path.join(PACKS, name))];
        for (const name of copied) fs.rmSync(path.join(gitDir, name), { force: true });
      }
    }
    return false;
  }

  /** A failure costs only the next build some time. */
  async renew(git: Tool, gitDir: string, commit: string): Promise<void> {
    let draft: string | undefined;
    try {
      fs.rmSync(path.join(gitDir, LAST_COMMIT), { force: true });
      // A server that speaks git's dumb protocol sends loose objects.
      const hasLoose = fs.readdirSync(path.join(gitDir, 'objects')).some((name) => name.length === 2);
      if (hasLoose || packsIn(gitDir).length > 2 * MAX_PACKS) await repack(git);
      await git.read(['pack-refs', '--all']);
      draft = this.build.store.scratch();
      const size = await this.#transfer(gitDir, draft, (from, to) =>
        link(path.join(this.#item, PACKS, path.basename(from)), to).catch(() => this.#place(from, to)),
      );
      const recent = [...new Set([commit, ...this.recent])].slice(0, MAX_RECENT);
      // The last line tells this mirror from any other.
      fs.writeFileSync(path.join(draft, RECENT), [...recent, path.basename(draft)].join('\n'));
      this.build.store.noteUse(draft, size);
      await this.build.store.replace(this.#item, draft);
      await this.build.store.trim();
    } catch (error) {
      this.build.logger.warning(`Cannot renew the mirror ${this.#item}: ${messageOf(error)}`);
      if (draft) await this.build.store.remove(draft);
    }
  }

  async drop(): Promise<void> {
    this.recent = [];
    await this.build.store.remove(this.#item);
  }

  /** Gives the bytes of the packs. */
  async #transfer(from: string, to: string, place: (from: string, to: string) => Promise<void>): Promise<number> {
    let size = 0;
    fs.mkdirSync(path.join(to, PACKS), { recursive: true });
    for (const name of packsIn(from)) {
      await place(path.join(from, PACKS, name), path.join(to, PACKS, name));
      size += fs.statSync(path.join(to, PACKS, name)).size;
    }
    for (const name of LISTS)
      if (fs.existsSync(path.join(from, name))) fs.copyFileSync(path.join(from, name), path.join(to, name));
    return size;
  }

  #place(from: string, to: string): Promise<void> {
    const copy = () => copyFile(from, to, fs.constants.COPYFILE_FICLONE | fs.constants.COPYFILE_EXCL);
    return this.build.untrusted ? copy() : link(from, to).catch(copy);
  }
}
