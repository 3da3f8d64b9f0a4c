import path from 'node:path';
import type { AdmittedBuild } from '../../api/build.js';
import type { Annotation } from '../../forges/forge.js';
import { oneLine } from '../summary.js';
import { newProblemsOf, testsOf, type Finding } from './findings.js';

/** Four requests' worth. */
const MOST = 200;

function annotationOf({ file, line }: Finding, rest: Omit<Annotation, 'path' | 'line'>): Annotation[] {
  const name = path.posix.normalize((file ?? '').replaceAll('\\', '/'));
  const isInRepository = file && !/^(\/|\.\.\/|\w:)/.test(name);
  return isInRepository && line ? [{ ...rest, title: oneLine(rest.title), path: name, line }] : [];
}

/** The lines that a pull request's new failures and new lint problems name. */
export function annotationsOf(builds: readonly AdmittedBuild[]): Annotation[] {
  return [
    ...testsOf(builds, 'new').items.flatMap((test) =>
      annotationOf(test, { level: 'failure', title: test.name, message: test.lines || 'This test is a new failure.' }),
    ),
    ...newProblemsOf(builds).items.flatMap((problem) =>
      annotationOf(problem, {
        level: 'warning',
        title: 'New lint problem',
        message: problem.note || 'The base does not have it.',
      }),
    ),
  ].slice(0, MOST);
}
