import path from 'node:path';
import type { AdmittedBuild } from '../../api/build.js';
import type { Annotation } from '../../forges/forge.js';
import { clip } from '../../formats/clip.js';
import type { PatchCoverage } from '../../master/builds/patch-coverage.js';
import { oneLine } from '../summary.js';
import { newProblemsOf, testsOf, type Finding } from './findings.js';

/** Four requests' worth. */
const MOST = 200;
/** GitHub refuses the whole request for a title over 255 characters, or a message over 64 KB. */
const LONGEST = { title: 200, message: 4000 };

function annotationOf({ file, line }: Finding, rest: Omit<Annotation, 'path' | 'line'>): Annotation[] {
  const name = path.posix.normalize((file ?? '').replaceAll('\\', '/'));
  const isInRepository = file && !/^(\/|\.\.\/|\w:)/.test(name);
  const [title, message] = [oneLine(rest.title, LONGEST.title), clip(rest.message, LONGEST.message)];
  return isInRepository && line ? [{ ...rest, title, message, path: name, line }] : [];
}

/** The changed lines that ran on no platform. Neighbours share an annotation. */
function unrunOf(coverages: readonly PatchCoverage[]): Annotation[] {
  const annotations: Annotation[] = [];
  for (const path of new Set(coverages.flatMap(({ files }) => [...files.keys()]))) {
    const reported = coverages.flatMap(({ files }) => files.get(path) ?? []);
    const covered = new Set(reported.flatMap((file) => file.covered));
    const unrun = new Set(reported.flatMap((file) => file.uncovered).filter((line) => !covered.has(line)));
    for (const line of [...unrun].filter((each) => !unrun.has(each - 1)).sort((a, b) => a - b)) {
      let lastLine = line;
      while (unrun.has(lastLine + 1)) lastLine++;
      const message = `No test ran ${lastLine > line ? `lines ${line} to ${lastLine}` : 'this line'}.`;
      annotations.push({ path, line, lastLine, level: 'notice', title: 'Not covered', message });
    }
  }
  return annotations;
}

/** The lines that a pull request's new failures and new lint problems name, and its changed lines that no test ran. */
export function annotationsOf(builds: readonly AdmittedBuild[], coverages: readonly PatchCoverage[]): Annotation[] {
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
    ...unrunOf(coverages),
  ].slice(0, MOST);
}
