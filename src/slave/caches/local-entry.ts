/** An entry that this slave has fetched or saved. It goes by its archive's digest, so only the master decides its use. */
import { existsSync, linkSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Store } from '../runtime/store.js';
import type { Contents, Sources } from './contents.js';
import type { Root } from './tree.js';

export interface Description {
  contents: Contents;
  sources: Sources;
}

/** All that it does to the store may come to nothing, as another slot may remove the item at any time. */
function worked(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

export class LocalEntry {
  /** Known once the archive has been read or written. */
  description?: Description;
  readonly #item: string;

  /** `archive` is the build's own name for the file, which stays when the store's goes. */
  constructor(
    private readonly store: Store,
    readonly digest: string,
    readonly archive: string,
  ) {
    this.#item = store.itemOf('cache', digest);
  }

  /** Tells whether the store has it. */
  borrow(): boolean {
    return worked(() => {
      const description = deserialize(readFileSync(path.join(this.#item, 'description'))) as Description;
      linkSync(path.join(this.#item, 'archive'), this.archive);
      this.description = description;
    });
  }

  keep(): void {
    if (!this.store.lasts || !this.description) return;
    const { contents } = this.description;
    worked(() => {
      if (!existsSync(this.#item)) {
        const draft = `${this.archive}.item`;
        mkdirSync(draft);
        linkSync(this.archive, path.join(draft, 'archive'));
        writeFileSync(path.join(draft, 'description'), serialize(this.description));
        renameSync(draft, this.#item);
      }
      this.store.noteUse(this.#item, statSync(this.archive).size + contents.bytes);
    });
  }

  async forget(): Promise<void> {
    this.description = undefined;
    rmSync(this.archive, { force: true });
    await this.store.remove(this.#item);
  }

  /** Moves the unpacked files of one path out of the store, if they are there. */
  takeTree({ index, path: target }: Root): boolean {
    const tree = path.join(this.#item, `tree-${index}`);
    if (!existsSync(tree)) return false;
    mkdirSync(path.dirname(target), { recursive: true });
    return worked(() => renameSync(tree, target));
  }

  wantsTree({ index }: Root): boolean {
    return existsSync(this.#item) && !existsSync(path.join(this.#item, `tree-${index}`));
  }

  putTree({ index, path: tree }: Root): void {
    worked(() => renameSync(tree, path.join(this.#item, `tree-${index}`)));
  }
}
