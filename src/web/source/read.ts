/** Finds the file that a tool named in the repository, at the revision that was built. */
import { setTimeout as sleep } from 'node:timers/promises';
import { builtRevisionOf, type AdmittedBuild } from '../../api/build.js';
import { InputError } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import { restoreMerge } from '../../master/builds/merges.js';
import { openSource } from '../../master/builds/repositories.js';
import { SourceError } from '../../sources/repository.js';
import { configurationOf, type PageRequest } from '../page-request.js';
import type { Wanted } from './links.js';

export interface SourceFile {
  path: string;
  lines: string[];
}

/** A replica may have to clone the repository first. The page does without the source rather than wait for that. */
const SOURCE_WAIT = 5000;
const MOST_ENDS = 8;
const MOST_GUESSES = 40;
const JVM_LANGUAGES = new Map(Object.entries({ java: 'java', kt: 'kotlin', scala: 'scala', groovy: 'groovy' }));

const segmentsOf = (path: string): string[] => path.split(/[/\\]/).filter((part) => !['', '.', '..'].includes(part));
const endsOf = (segments: string[]): string[] =>
  segments.map((_, index) => segments.slice(index).join('/')).slice(-MOST_ENDS);

/**
 * The paths to try, the likeliest first. Tools name a file from wherever they ran: `near`, a folder above it, or one
 * whose start is outside the repository, as with an absolute path or Go's name of a package.
 */
export function guessesFor({ file, near = '' }: Wanted, folder?: string): string[] {
  const [segments, around] = [segmentsOf(file), segmentsOf(near)];
  const whole = segments.join('/');
  const above = around.map((_, index) => around.slice(0, around.length - index).join('/')).slice(0, MOST_ENDS);
  const language = JVM_LANGUAGES.get(whole.split('.').at(-1) ?? '');
  const roots = ['', ...(language ? [`src/test/${language}/`, `src/main/${language}/`] : [])];
  const nearby = /^(?:[/\\]|[A-Za-z]:)/.test(file) ? [] : [...above, ...endsOf(around)].map((path) => `${path}/`);
  const placed = [...nearby, ''].flatMap((path) => roots.map((root) => path + root + whole));
  const guesses = [...placed.slice(-MOST_GUESSES), ...endsOf(segments)];
  return [...new Set(guesses.flatMap((path) => (folder ? [`${folder}/${path}`, path] : [path])))];
}

async function find(visit: PageRequest, build: AdmittedBuild, wanted: Wanted): Promise<SourceFile | undefined> {
  const [configuration, revision] = [configurationOf(visit, build), builtRevisionOf(build)];
  const open = configuration && revision !== '' && (await openSource(visit.parts, configuration));
  if (!open) return undefined;
  await restoreMerge(visit.parts, open, build);
  for (const path of guessesFor(wanted, open.source.path?.replace(/\/+$/, ''))) {
    const content = await open.repository.readFile(revision, path, build.spec.branch || undefined);
    if (!content) continue;
    const text = decodeText(content).replace(/\r?\n$/, '');
    return { path, lines: text.split(/\r?\n/) };
  }
  return undefined;
}

export function readSource(visit: PageRequest, build: AdmittedBuild, wanted: Wanted): Promise<SourceFile | undefined> {
  const reading = find(visit, build, wanted).catch((error: unknown) => {
    if (error instanceof SourceError || error instanceof InputError) return undefined;
    throw error;
  });
  return Promise.race([reading, sleep(SOURCE_WAIT, undefined, { ref: false })]);
}
