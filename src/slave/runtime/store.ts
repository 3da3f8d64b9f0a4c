/**
 * Where a slave keeps mirrors and caches between builds. Slots and processes share it without locks: an item appears and
 * goes by a rename, and a user of one works on links to its files.
 */
import { randomUUID } from 'node:crypto';
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statfsSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import type { ItemStore } from '../source-access.js';
import { removeTree } from './remove-tree.js';
import type { SlaveContext } from './setup.js';

/** It grows when an older slave could not read an item. Those of other formats age out. */
const FORMAT = 1;
const ITEM = /^v\d+-(mirror|cache)-[0-9a-f]+$/;
const SCRATCH = 'scratch-';
/** After this, a scratch directory is that of a slave that was killed. */
const SCRATCH_LIFETIME = 2 * 86_400_000;
const DEFAULT_MEBIBYTES = 10 * 1024;

/** A pod's slave has one build, and a file system to itself. */
export const isPod = ({ options }: Pick<SlaveContext, 'options'>): boolean => options.single && !!options.token;

export class Store implements ItemStore {
  readonly dir: string;
  readonly lasts: boolean;
  readonly #cap: number;

  constructor(private readonly slave: Pick<SlaveContext, 'options' | 'workDir' | 'logger'>) {
    const { storeDir, storeSize = DEFAULT_MEBIBYTES, single, workDir } = slave.options;
    this.dir = path.resolve(storeDir ?? path.join(slave.workDir, '.bitten-store'));
    this.#cap = storeSize * 1024 ** 2;
    this.lasts = storeSize > 0 && (storeDir !== undefined || !(isPod(slave) || (single && !workDir)));
  }

  itemOf(kind: 'mirror' | 'cache', digest: string): string {
    return path.join(this.dir, `v${FORMAT}-${kind}-${digest}`);
  }

  scratch(): string {
    const dir = path.join(this.dir, `${SCRATCH}${randomUUID()}`);
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    return dir;
  }

  noteUse(item: string, size: number): void {
    writeFileSync(path.join(item, 'size'), String(size));
    const now = new Date();
    utimesSync(item, now, now);
  }

  async remove(item: string): Promise<void> {
    await removeTree(this.#moveAside(item), this.slave.logger);
  }

  async replace(item: string, draft: string): Promise<void> {
    const old = this.#moveAside(item);
    try {
      renameSync(draft, item);
    } finally {
      await removeTree(old, this.slave.logger);
    }
  }

  async trim(): Promise<void> {
    const items: { item: string; used: number; size: number }[] = [];
    for (const name of readdirSync(this.dir)) {
      const item = path.join(this.dir, name);
      const used = statSync(item, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
      if (ITEM.test(name)) items.push({ item, used, size: sizeOf(item) });
      else if (name.startsWith(SCRATCH) && used < Date.now() - SCRATCH_LIFETIME) await this.remove(item);
    }
    const { bavail, bsize } = statfsSync(this.dir);
    // On a small disk, builds get as much room as the store.
    const cap = Math.min(this.#cap, items.reduce((sum, { size }) => sum + size, bavail * bsize) / 2);
    let total = 0;
    for (const { item, size } of items.sort((a, b) => b.used - a.used)) {
      // One that could never fit does not push the others out.
      if (size <= cap) total += size;
      if (size > cap || total > cap) await this.remove(item);
    }
  }

  /** So that nobody sees half of it while it is being removed. */
  #moveAside(item: string): string {
    const aside = path.join(this.dir, `${SCRATCH}${randomUUID()}`);
    try {
      renameSync(item, aside);
    } catch {
      // It was never there, or another slot was quicker.
    }
    return aside;
  }
}

function sizeOf(item: string): number {
  try {
    return Number(readFileSync(path.join(item, 'size'), 'utf8')) || 0;
  } catch {
    return 0;
  }
}
