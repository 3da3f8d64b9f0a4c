/** Small JSON blobs in which the leader notes what it has seen. Each is stamped with its format. */
import { putJson, readText, type Blobs } from './blobs.js';

const FORMAT = 1;

/** Nothing if there is none, or it is damaged. */
export async function readNote<T extends object>(blobs: Blobs, key: string): Promise<T | undefined> {
  const text = await readText(blobs, key);
  let note: T & { format?: number };
  try {
    note = JSON.parse(text ?? '') as typeof note;
  } catch {
    return undefined;
  }
  if ((note?.format ?? 0) > FORMAT) throw new Error(`A newer release wrote ${key}, in format ${note.format}`);
  return note?.format === FORMAT ? note : undefined;
}

export function writeNote<T extends object>(blobs: Blobs, key: string, note: T): Promise<void> {
  return putJson(blobs, key, { ...note, format: FORMAT });
}
