import { Busboy, type BusboyFileStream, type BusboyHeaders } from '@fastify/busboy';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { isProposal } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import { messageOf } from '../../formats/errors.js';
import { attachmentPathProblem } from '../../recipe/attachments.js';
import { buildAttachments, configurationAttachments } from '../../store/layout.js';
import { countAttachments, findAttachment, publishAttachment, stageContent } from '../builds/attachments.js';
import { formTokenOf } from '../builds/variables.js';
import { HttpError } from '../http.js';
import { limited, LimitError } from '../limits.js';
import { storing } from './mishaps.js';
import { answer, type BuildRequest } from './ownership.js';
import { paramsOf } from './slave-request.js';

/** Reads a multipart form whose parts may come in any order. `onFile` gets the first file while it arrives. */
function readForm(
  request: FastifyRequest,
  onFile: (name: string, content: BusboyFileStream, earlier: ReadonlyMap<string, string>) => Promise<void>,
): Promise<Map<string, string>> {
  return new Promise((resolve, reject) => {
    const fields = new Map<string, string>();
    let file: BusboyFileStream | undefined;
    let stored = Promise.resolve();
    const fail = (error: Error): void => {
      request.raw.unpipe();
      file?.destroy(error);
      // What was stored must be known before the caller cleans up.
      void stored.catch(() => undefined).then(() => reject(error));
    };
    const malformed = (error: unknown): void =>
      fail(new HttpError(400, `The upload is not a whole multipart form: ${messageOf(error)}`));
    try {
      const limits = { files: 1, fields: 20, fieldSize: 64 * 1024 };
      const parser = new Busboy({
        headers: request.headers as BusboyHeaders,
        limits,
        isPartAFile: (field) => field === 'file',
      });
      parser.on('field', (name, value) => fields.set(name, value));
      parser.on('file', (_field, content, name) => {
        file = content.on('error', () => undefined);
        stored = onFile(name ?? '', content, fields);
        stored.catch(fail);
      });
      parser.on('error', malformed).on('finish', () => void stored.then(() => resolve(fields), fail));
      request.raw.on('error', fail).pipe(parser);
    } catch (error) {
      malformed(error);
    }
  });
}

function nameOf(fileName: string, path: string | undefined): string {
  const problem = path !== undefined && attachmentPathProblem(path);
  if (problem) throw new HttpError(400, `The path of the file ${problem}`);
  const name = path ?? clip(fileName.replace(/[\0-\x1f\x7f]/g, ''), 255);
  if (name === '' || name === '.' || name === '..') throw new HttpError(400, 'The file has no name');
  return name;
}

/** `attach/build` and `attach/config`. */
export async function takeAttachment(call: BuildRequest): Promise<FastifyReply> {
  const { parts, request, build, live } = call;
  const { blobs, settings } = parts;
  const { limits } = settings;
  // What has not been merged must not replace the configuration's files, so it stays with the build.
  const forConfiguration = paramsOf(request)['*']?.split('/')[0] === 'config' && !isProposal(build);
  const folder = forConfiguration
    ? configurationAttachments(build.metadata.namespace, build.spec.configuration)
    : buildAttachments(build);
  let staged: { name: string; content: string; size: number } | undefined;

  const stage = async (
    given: string,
    content: BusboyFileStream,
    earlier: ReadonlyMap<string, string>,
  ): Promise<void> => {
    const name = nameOf(given, earlier.get('path'));
    if ((await countAttachments(blobs, folder)) >= limits.attachments && !(await findAttachment(blobs, folder, name))) {
      throw new LimitError('The number of attachments', 'attachments', limits);
    }
    const tooLarge = (): Error => new LimitError(`The attachment ${name}`, 'attachmentSize', limits);
    const bytes = limited(content as AsyncIterable<Buffer>, limits.attachmentSize, tooLarge);
    staged = { name, ...(await stageContent(blobs, folder, bytes)) };
  };

  if (live) {
    await storing(call, async () => {
      try {
        const fields = await readForm(request, stage);
        if (!staged) throw new HttpError(400, 'The upload has no part called file');
        if (fields.get('__FORM_TOKEN') !== formTokenOf(build))
          throw new HttpError(400, "__FORM_TOKEN is not the recipe's form_token");
        await publishAttachment(blobs, folder, {
          ...staged,
          executable: fields.get('executable') === 'true' || undefined,
          order: forConfiguration ? undefined : Number(fields.get('order')) || undefined,
          description: clip(fields.get('description') ?? '', 1000) || undefined,
        });
      } catch (error) {
        if (staged && error instanceof HttpError) await blobs.remove(`${folder}/${staged.content}`);
        throw error;
      }
    });
  }
  return answer(call, 201, 'Attachment created');
}
