/**
 * Durable writes of files. They use plain descriptors, and wait for another thread only where the disk may be slow:
 * for a short log, those hand-overs and Node's file handles are much of the cost.
 */
import * as fs from 'node:fs';
import { mkdir } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../formats/errors.js';

const open = promisify(fs.open);
const write = promisify(fs.write);
const truncate = promisify(fs.ftruncate);
const sync = promisify(fs.fsync);
const syncData = promisify(fs.fdatasync);

const MODE = 0o660;
const GROWING = fs.constants.O_WRONLY | fs.constants.O_CREAT;

export async function unlessMissing<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

async function closing<T>(descriptor: number, use: (descriptor: number) => Promise<T>): Promise<T> {
  try {
    return await use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

async function writeAt(descriptor: number, position: number, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;)
    done += (await write(descriptor, bytes, done, bytes.length - done, position + done)).bytesWritten;
}

/** A new name survives a power cut only once its directory has been synced. Windows cannot open a directory. */
export async function syncDirectories(directories: string[]): Promise<void> {
  if (process.platform === 'win32') return;
  await Promise.all(directories.map(async (directory) => closing(await open(directory, 'r'), sync)));
}

/** Makes a file's directory, and gives the directories that must be synced for the file to last. */
export async function makeParent(file: string): Promise<string[]> {
  let directory = path.dirname(file);
  const first = await mkdir(directory, { recursive: true });
  const changed = [directory];
  while (first !== undefined && directory.length >= first.length) changed.push((directory = path.dirname(directory)));
  return changed;
}

/** Writes a file that must not exist, and gives its size. Its name is not synced. */
export async function writeNew(file: string, chunks: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<number> {
  return closing(await open(file, 'wx', MODE), async (descriptor) => {
    let size = 0;
    for await (const chunk of chunks) {
      await writeAt(descriptor, size, chunk);
      size += chunk.length;
    }
    await syncData(descriptor);
    return size;
  });
}

/** As `Blobs.append` has it. */
export async function appendAt(file: string, offset: number, chunk: Uint8Array): Promise<number> {
  const opened = await unlessMissing(open(file, GROWING, MODE));
  const directories = opened === undefined ? await makeParent(file) : [path.dirname(file)];
  return closing(opened ?? (await open(file, GROWING, MODE)), async (descriptor) => {
    const { size } = fs.fstatSync(descriptor);
    if (offset > size) return size;
    try {
      await writeAt(descriptor, size, chunk.subarray(size - offset));
    } catch (error) {
      await truncate(descriptor, size);
      throw error;
    }
    // Also when nothing was new: the master that wrote it may have died before it could sync.
    const synced = syncData(descriptor);
    await Promise.all([synced, offset === 0 && syncDirectories(directories)]).finally(() => synced);
    return Math.max(size, offset + chunk.length);
  });
}
