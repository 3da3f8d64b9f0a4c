/** Reads Bitten's tables from a Trac database. The file is only read, and SQLite works on a copy in memory. */
import { readFileSync, statSync } from 'node:fs';
import type { Database } from 'sql.js';
import { codeOf, InputError, messageOf } from '../formats/errors.js';
import { decodeText } from '../formats/text.js';

const TABLES = {
  bitten_config: {
    columns: ['name', 'path', 'active', 'recipe', 'min_rev', 'max_rev', 'label', 'description'],
    order: 'name',
  },
  bitten_platform: { columns: ['id', 'config', 'name'], order: 'id' },
  // Its `id` is the platform's.
  bitten_rule: { columns: ['id', 'propname', 'pattern'], order: 'id, orderno' },
  repository: { columns: ['id', 'name', 'value'], order: 'id' },
} as const;

type Table = keyof typeof TABLES;
/** Every value is text, and NULL is empty. */
export type TableRow<T extends Table> = Record<(typeof TABLES)[T]['columns'][number], string>;
export type TracTables = { [T in Table]: TableRow<T>[] };

const DUMP_ADVICE = `import the output of: sqlite3 trac.db ".dump ${Object.keys(TABLES).join(' ')}"`;

/** `file` is an SQLite database, or the text that `sqlite3 .dump` makes of one. */
export async function readTracTables(file: string): Promise<TracTables> {
  const bytes = readDatabaseFile(file);
  const { default: loadSqlite } = await import('sql.js');
  const sqlite = await loadSqlite();
  const isDump = !bytes.subarray(0, 16).equals(Buffer.from('SQLite format 3\0'));
  const database = new sqlite.Database(isDump ? undefined : bytes);
  try {
    if (isDump) loadDump(database, decodeText(bytes));
    if (!hasTable(database, 'bitten_config')) throw new Error('it has no table bitten_config, so Bitten never used it');
    return {
      bitten_config: readTable(database, 'bitten_config'),
      bitten_platform: readTable(database, 'bitten_platform'),
      bitten_rule: readTable(database, 'bitten_rule'),
      repository: hasTable(database, 'repository') ? readTable(database, 'repository') : [],
    };
  } catch (error) {
    throw new InputError(`cannot import this database: ${messageOf(error)}`, { file });
  } finally {
    database.close();
  }
}

function readDatabaseFile(file: string): Buffer {
  // SQLite keeps the newest changes in this second file until Trac stops, and the copy in memory would lack them.
  if (statSync(`${file}-wal`, { throwIfNoEntry: false })?.size) {
    throw new InputError(`some changes are still in its write-ahead log; stop Trac, or ${DUMP_ADVICE}`, { file });
  }
  try {
    return readFileSync(file);
  } catch (error) {
    if (codeOf(error) === 'ERR_FS_FILE_TOO_LARGE') throw new InputError(`it is over 2 GiB; ${DUMP_ADVICE}`, { file });
    throw new InputError(codeOf(error) === 'ENOENT' ? 'no such file or directory' : messageOf(error), { file });
  }
}

function loadDump(database: Database, sql: string): void {
  if (!/CREATE TABLE/i.test(sql)) throw new Error('it is neither an SQLite file nor a dump of one');
  database.exec(sql);
}

function hasTable(database: Database, table: Table): boolean {
  return database.exec('SELECT 1 FROM sqlite_master WHERE name = ?', [table]).length > 0;
}

function readTable<T extends Table>(database: Database, table: T): TableRow<T>[] {
  const { columns, order } = TABLES[table];
  const selected = columns.map((column) => `coalesce(CAST(${column} AS TEXT), '')`).join(', ');
  const rows = database.exec(`SELECT ${selected} FROM ${table} ORDER BY ${order}`)[0]?.values ?? [];
  return rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[index]])) as TableRow<T>);
}
