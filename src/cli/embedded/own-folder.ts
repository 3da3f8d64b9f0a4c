/** The folder in a working tree for what Bitten makes there: reports, a master's data, and the editors' schema. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { editorSchemaText } from '../../api/editor-schema.js';

export const OWN_FOLDER = '.bitten';
/** Not .json, which a formatter that checks the whole tree would find fault with. */
const SCHEMA_FILE = `${OWN_FOLDER}/schema`;
export const SCHEMA_POINTER = `# yaml-language-server: $schema=${SCHEMA_FILE}`;

/** Keeps the folder in this directory, if there is one, out of `git status` without a change to the project's files. */
export async function hideOwnFolder(dir: string): Promise<void> {
  await writeFile(path.join(dir, OWN_FOLDER, '.gitignore'), '*\n', { flag: 'wx' }).catch(() => undefined);
}

/** Puts this release's schema where a file says that editors will find it. A tree that is read-only does without. */
export async function provideSchema(file: string): Promise<void> {
  const dir = path.dirname(file);
  try {
    if (!(await readFile(file, 'utf8')).split(/\r?\n/).includes(SCHEMA_POINTER)) return;
    await mkdir(path.join(dir, OWN_FOLDER), { recursive: true });
    await hideOwnFolder(dir);
    await writeFile(path.join(dir, SCHEMA_FILE), editorSchemaText());
  } catch {
    return;
  }
}
