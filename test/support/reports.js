import { readReport } from '#src/reports/readers/index.js';

/** Bytes in pieces of a given size, as a stream would give them. */
export async function* chunks(content, size = 65536) {
  const bytes = Buffer.from(content);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

export async function collect(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

/** The items of a report, with paths relative to /build. */
export async function read(format, content, { chunkSize, ...options } = {}) {
  const { items } = await readReport(format, chunks(content, chunkSize), { baseDir: '/build', ...options });
  return collect(items);
}

/** Some fields of each item, joined with `|`, for comparing at a glance. */
export function columns(items, ...fields) {
  return items.map((item) => fields.map((field) => item[field] ?? '').join('|'));
}
