/** Writes an archive's members under a cache's paths, and nowhere else. */
import * as fs from 'node:fs';
import path from 'node:path';
import type { Logger } from '../logger.js';
import { removeTree } from '../runtime/remove-tree.js';
import { readArchive, SOURCES, type Sink } from './archive.js';
import { ContentsBuilder, rootIndexOf, type Contents, type Member, type Sources } from './contents.js';
import { modifiedOf, secondsOf, type Root } from './tree.js';

interface Unpacking {
  /** What belongs under other paths is passed over. */
  roots: readonly Root[];
  /** Later times become this one. */
  latest?: number;
  signal: AbortSignal;
  logger: Logger;
}

interface Folder {
  path: string;
  mode: number;
  time: number;
  /** Nothing in it is in the way. */
  isNew: boolean;
}

const NAME = process.platform === 'win32' ? /^\d+(\/[^/\\:]+)*$/ : /^\d+(\/[^/]+)*$/;
const DOTS = /\/\.\.?(\/|$)/;

/** If it fails, what it has added is gone again. */
export async function unpack(file: string, job: Unpacking): Promise<{ contents: Contents; sources: Sources }> {
  const writer = new TreeWriter(job);
  const contents = new ContentsBuilder();
  const sources: Buffer[] = [];
  try {
    await readArchive(
      file,
      (member) => {
        if (member.name === SOURCES) return { write: (bytes) => void sources.push(Buffer.from(bytes)), end() {} };
        contents.add(member);
        return writer.add(member);
      },
      () => job.signal.throwIfAborted(),
    );
    const listed = JSON.parse(Buffer.concat(sources).toString()) as [string, [string, number]][];
    writer.finish();
    return { contents: contents.finish(), sources: new Map(listed) };
  } catch (error) {
    await writer.undo();
    throw error;
  }
}

/** npm and pnpm make junctions, which need no privilege. Only Windows heeds the type. */
function linkTypeOf(target: string, file: string): fs.symlink.Type | undefined {
  if (process.platform !== 'win32') return undefined;
  if (fs.statSync(path.resolve(path.dirname(file), target), { throwIfNoEntry: false })?.isFile()) return 'file';
  return path.isAbsolute(target) ? 'junction' : 'dir';
}

class TreeWriter {
  /** The real directories by member name. Only these are written in, so no link can lead a member astray. */
  readonly #folders = new Map<string, Folder>();
  /** The topmost of what was not there before. */
  readonly #added: string[] = [];
  readonly #links: (() => void)[] = [];
  #open?: number;

  constructor(private readonly job: Unpacking) {}

  add(given: Member): Sink | undefined {
    const { name, kind } = given;
    if (!NAME.test(name) || DOTS.test(name)) throw new Error(`it holds the name ${JSON.stringify(name)}`);
    const root = this.job.roots.find(({ index }) => index === rootIndexOf(name));
    const place = root && this.#placeOf(name);
    if (!root || !place) return undefined;
    const member = { ...given, time: Math.min(given.time, this.job.latest ?? Infinity) };
    const { file, isFree } = place;
    if (file === root.path) fs.mkdirSync(path.dirname(file), { recursive: true });
    const existing = isFree ? undefined : fs.lstatSync(file, { bigint: true, throwIfNoEntry: false });
    if (!isFree && !existing) this.#added.push(file);
    if (kind === 'Directory') return void this.#addFolder(member, file, existing);
    // In the build directory, it is the checkout's or an earlier step's.
    if (existing && (!root.inHome || existing.isDirectory())) return undefined;
    if (existing && modifiedOf(existing) === member.time) return undefined;
    // Other builds may be reading the home directory, and must not see half a file.
    return this.#write(member, root.inHome && !isFree ? `${file}.${process.pid}.bitten` : file, file);
  }

  finish(): void {
    for (const link of this.#links) link();
    for (const { path: folder, mode, time } of [...this.#folders.values()].reverse()) {
      fs.utimesSync(folder, secondsOf(time), secondsOf(time));
      fs.chmodSync(folder, mode);
    }
  }

  async undo(): Promise<void> {
    if (this.#open !== undefined) fs.closeSync(this.#open);
    for (const file of this.#added) await removeTree(file, this.job.logger);
  }

  /** Nothing if something else is where its directory would be. */
  #placeOf(name: string): { file: string; isFree: boolean } | undefined {
    const slash = name.lastIndexOf('/');
    const root = slash < 0 && this.job.roots.find(({ index }) => String(index) === name);
    if (root) return { file: root.path, isFree: false };
    const parent = this.#folders.get(name.slice(0, slash));
    return parent && { file: parent.path + path.sep + name.slice(slash + 1), isFree: parent.isNew };
  }

  #addFolder({ name, mode, time }: Member, file: string, existing?: fs.BigIntStats): void {
    if (existing && !existing.isDirectory()) return;
    if (!existing) fs.mkdirSync(file, 0o700);
    else if (~Number(existing.mode) & 0o700) fs.chmodSync(file, Number(existing.mode) | 0o700);
    this.#folders.set(name, { path: file, mode, time, isNew: !existing });
  }

  #write({ kind, mode, time, target = '' }: Member, draft: string, file: string): Sink | undefined {
    const seconds = secondsOf(time);
    const publish = (): void => void (draft !== file && fs.renameSync(draft, file));
    if (draft !== file) this.#added.push(draft);
    if (kind === 'SymbolicLink') {
      const link = (): void => {
        fs.symlinkSync(target, draft, linkTypeOf(target, file));
        fs.lutimesSync(draft, seconds, seconds);
        publish();
      };
      // On Windows, a link is either to a file or to a directory, and which shows once all is there.
      return void (process.platform === 'win32' ? this.#links.push(link) : link());
    }
    if (kind === 'Link') {
      const original = NAME.test(target) && !DOTS.test(target) && this.#placeOf(target)?.file;
      if (!original || !fs.lstatSync(original).isFile()) throw new Error(`it links to ${JSON.stringify(target)}`);
      fs.linkSync(original, draft);
    }
    if (kind !== 'File') return void publish();
    const descriptor = (this.#open = fs.openSync(draft, 'wx', 0o600));
    return {
      write(bytes) {
        for (let done = 0; done < bytes.length;) done += fs.writeSync(descriptor, bytes, done);
      },
      end: () => {
        fs.fchmodSync(descriptor, mode);
        fs.futimesSync(descriptor, seconds, seconds);
        this.#open = undefined;
        fs.closeSync(descriptor);
        publish();
      },
    };
  }
}
