import { randomBytes } from 'node:crypto';
import { link, mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { codeOf } from '../formats/errors.js';
import { assertSafeKey, namingTheDisk, type Blobs, type Bytes } from './blobs.js';
import { appendAt, makeParent, syncDirectories, unlessMissing, writeNew } from './disk-files.js';

/** Unfinished files are here, where no key can name them. */
const SCRATCH = '.scratch';
const SCRATCH_LIFETIME = 24 * 3_600_000;

/** A file per blob. Several masters can share the directory. */
export class DiskBlobs implements Blobs {
  private constructor(private readonly root: string) {}

  /** `alone` says that no other master uses the directory. */
  static async open(directory: string, alone = false): Promise<DiskBlobs> {
    const root = path.resolve(directory);
    const scratch = path.join(root, SCRATCH);
    await mkdir(scratch, { recursive: true });
    // What a killed master left. A newer file may belong to another master that is still writing it.
    for (const file of (await readdir(scratch)).map((name) => path.join(scratch, name))) {
      const modified = (await unlessMissing(stat(file)))?.mtimeMs ?? 0;
      if (alone || modified < Date.now() - SCRATCH_LIFETIME) await rm(file, { force: true });
    }
    return new DiskBlobs(root);
  }

  put(key: string, content: Bytes): Promise<number> {
    return this.writeWhole(key, content, rename);
  }

  async putIfAbsent(key: string, content: Uint8Array): Promise<void> {
    if ((await this.size(key)) !== undefined) return;
    await this.writeWhole(key, content, (from, to) =>
      link(from, to).catch((error: unknown) => {
        // Some shared volumes have no hard links.
        if (codeOf(error) !== 'EEXIST') return rename(from, to);
      }),
    );
  }

  append(key: string, offset: number, chunk: Uint8Array): Promise<number> {
    return namingTheDisk(this.root, () => appendAt(this.fileOf(key), offset, chunk));
  }

  async read(key: string, start = 0): Promise<AsyncIterable<Buffer> | undefined> {
    const file = this.fileOf(key);
    if ((await this.size(key)) === undefined) return undefined;
    // The file is opened by the first read, so content that nobody reads holds no descriptor.
    return (async function* () {
      yield* (await open(file)).createReadStream({ start }) as AsyncIterable<Buffer>;
    })();
  }

  async size(key: string): Promise<number | undefined> {
    const found = await unlessMissing(stat(this.fileOf(key)));
    return found?.isFile() ? found.size : undefined;
  }

  async list(prefix: string): Promise<string[]> {
    return (await unlessMissing(readdir(this.fileOf(prefix)))) ?? [];
  }

  async remove(prefix: string): Promise<void> {
    await rm(this.fileOf(prefix), { recursive: true, force: true, maxRetries: 2 });
  }

  private fileOf(key: string): string {
    assertSafeKey(key);
    return path.join(this.root, key);
  }

  private writeWhole(
    key: string,
    content: Bytes,
    publish: (from: string, to: string) => Promise<void>,
  ): Promise<number> {
    return namingTheDisk(this.root, async () => {
      const file = this.fileOf(key);
      const scratch = path.join(this.root, SCRATCH, randomBytes(12).toString('hex'));
      try {
        const size = await writeNew(scratch, content instanceof Uint8Array ? [content] : content);
        const directories = await makeParent(file);
        await publish(scratch, file);
        await syncDirectories(directories);
        return size;
      } finally {
        await rm(scratch, { force: true });
      }
    });
  }
}
