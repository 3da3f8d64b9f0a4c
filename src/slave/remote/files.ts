import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { chmod, mkdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { Header } from '../../protocol/extensions.js';
import { attachmentPathProblem } from '../../recipe/attachments.js';
import { describeAnswer } from '../http/exchange.js';
import type { PendingAttachment } from '../step/record.js';
import { readPieces } from '../step/spool.js';
import type { BuildLink } from './link.js';

/** Throws if the file cannot be read or the master refuses it. */
export async function upload(link: BuildLink, attachment: PendingAttachment, formToken: string): Promise<void> {
  const boundary = randomUUID();
  const part = (name: string) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"`;
  const name = path.basename(attachment.file).replace(/["\r\n]/g, encodeURIComponent);
  const field = (key: string, value: string) => `${part(key)}\r\n\r\n${value}\r\n`;
  const hasPath = link.has('steps') && attachment.name.includes('/');
  const order = link.assignment.features.size > 0 ? field('order', String(++link.uploads)) : '';
  const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
  const descriptor = openSync(attachment.file, 'r');
  try {
    const { size, mode } = fstatSync(descriptor);
    const head = Buffer.from(
      [
        order,
        hasPath ? field('path', attachment.name) : '',
        link.has('steps') && mode & 0o111 ? field('executable', 'true') : '',
        field('__FORM_TOKEN', formToken),
        field('description', attachment.description),
        `${part('file')}; filename="${name}"\r\nContent-Type: application/octet-stream\r\n\r\n`,
      ].join(''),
    );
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
  if ([from, name].some(attachmentPathProblem)) throw new Error(`there is no "${name}" of "${from}"`);
  await mkdir(path.dirname(destination), { recursive: true });
  const partial = path.join(path.dirname(destination), `.download-${randomUUID()}`);
  try {
    const response = await link.send(
      'GET',
      `/dependencies/${encodeURIComponent(from)}/${name.split('/').map(encodeURIComponent).join('/')}`,
      {
        receive: (body) => writeFile(partial, body),
      },
    );
    if (response.status !== 200) throw new Error(`cannot get ${name} of ${from} (${describeAnswer(response)})`);
    if (response.headers[Header.executable] === 'true') {
      // Whoever the umask lets read it may run it.
      const { mode } = await stat(partial);
      await chmod(partial, mode | ((mode & 0o444) >> 2));
    }
    await rename(partial, destination);
  } finally {
    await rm(partial, { force: true });
  }
}
