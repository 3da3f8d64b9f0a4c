/** What forges have been told, in the blob store. It is kept apart from the configuration, which it may outlive. */
import { splitKey } from '../../api/meta.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';

export type Topic = 'commits' | 'pulls';

const VERSION = 1;

export const recordsOf = (namespace: string): string => `${namespace}/forges`;

export function recordsKey(configurationKey: string, topic: Topic): string {
  const [namespace, name] = splitKey(configurationKey);
  return `${recordsOf(namespace)}/${name}/${topic}`;
}

/** Without a record that can be read, the forge is told again, which does no harm. */
export async function readRecord<T>(blobs: Blobs, key: string): Promise<T | undefined> {
  try {
    const { version, ...record } = (await readJson<{ version?: number }>(blobs, key)) ?? {};
    return version === VERSION ? (record as T) : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export const writeRecord = (blobs: Blobs, key: string, record: object): Promise<void> =>
  putJson(blobs, key, { version: VERSION, ...record });
