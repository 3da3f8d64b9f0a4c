import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { describeAnswer } from '../http/exchange.js';
import type { PendingAttachment } from '../step/record.js';
import { readPieces } from '../step/spool.js';
import type { BuildLink } from './link.js';

/** Throws if the file cannot be read or the master refuses it. */
export async function upload(link: BuildLink, attachment: PendingAttachment, formToken: string): Promise<void> {
  const boundary = randomUUID();
  const part = (name: string) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"`;
  const name = path.basename(attachment.file).replace(/["\r\n]/g, encodeURIComponent);
  const order = link.assignment.features.size > 0 ? `${part('order')}\r\n\r\n${++link.uploads}\r\n` : '';
  const head = Buffer.from(
    `${order}${part('__FORM_TOKEN')}\r\n\r\n${formToken}\r\n${part('description')}\r\n\r\n${attachment.description}\r\n` +
      `${part('file')}; filename="${name}"\r\nContent-Type: application/octet-stream\r\n\r\n`,
  );
  const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
  const descriptor = openSync(attachment.file, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const response = await link.send('POST', `/attach/${attachment.resource}`, {
      headers: { 'content-type': `multipart/form-data; boundary=${boundary}` },
      body: {
        length: head.length + size + tail.length,
        *pieces() {
          yield head;
          yield* readPieces(descriptor, 0, size);
          yield tail;
        },
      },
    });
    if (response.status !== 201) throw new Error(`the master answered ${describeAnswer(response)}`);
  } finally {
    closeSync(descriptor);
  }
}

/** Saves an attachment of another configuration's build. The destination never holds half a file. */
export async function download(link: BuildLink, from: string, name: string, destination: string): Promise<void> {
  if ([from, name].some((segment) => /^\.{0,2}$/.test(segment))) throw new Error(`there is no "${name}" of "${from}"`);
  await mkdir(path.dirname(destination), { recursive: true });
  const partial = path.join(path.dirname(destination), `.download-${randomUUID()}`);
  try {
    const response = await link.send('GET', `/dependencies/${encodeURIComponent(from)}/${encodeURIComponent(name)}`, {
      receive: (body) => writeFile(partial, body),
    });
    if (response.status !== 200) throw new Error(`cannot get ${name} of ${from} (${describeAnswer(response)})`);
    await rename(partial, destination);
  } finally {
    await rm(partial, { force: true });
  }
}
