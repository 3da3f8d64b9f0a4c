import type { RecipeStep } from '../../../api/recipe.js';
import { OWN_FOLDER } from '../../embedded/own-folder.js';
import { REPORTS, reporting, reportingOutput, script, words, type ProjectKind } from './project.js';

const BUILD = `${OWN_FOLDER}/cmake`;

export const cmake: ProjectKind = {
  name: 'cmake',
  marker: /^CMakeLists\.txt$/,
  detect(folder, machine) {
    if (!/^\s*project\s*\(/im.test(folder.read('CMakeLists.txt'))) return undefined;
    const lists = folder.readAll(/(^|\/)CMakeLists\.txt$|\.cmake$/).replace(/#.*/g, '');
    const tests = /\b(enable_testing\s*\(|include\s*\(\s*CTest\b)/i.test(lists) && /\w*_tests?\s*\(/i.test(lists);
    const gcovr = tests && machine.has('gcovr');
    const ccache = machine.has('ccache');
    // Many a project builds its tests only if it is asked to.
    const switches = folder
      .read('CMakeLists.txt')
      .matchAll(/^\s*option\s*\(\s*((?:\w+_)?(?:BUILD|ENABLE|WITH)_(?:UNIT_)?TEST(?:S|ING)?)\s[^)]*\bOFF\s*\)/gim);
    const configure = words(
      `cmake -S . -B ${BUILD}`,
      ...[...switches].map(([, name]) => `-D${name}=ON`),
      gcovr && '-DCMAKE_C_FLAGS=--coverage -DCMAKE_CXX_FLAGS=--coverage',
      ccache && '-DCMAKE_C_COMPILER_LAUNCHER=ccache -DCMAKE_CXX_COMPILER_LAUNCHER=ccache',
    );
    // gcovr would stumble over what a source that has been removed leaves in the build directory.
    const kept = ccache || gcovr ? undefined : [{ paths: [BUILD] }];
    const steps: RecipeStep[] = [
      // CMake would prefer the settings that it remembers to new defaults in CMakeLists.txt.
      { id: 'configure', cache: kept, run: script(kept && `rm -f ${BUILD}/CMakeCache.txt`, configure) },
      {
        id: 'build',
        cache: ccache ? [{ paths: ['~/.cache/ccache'], key: ['CMakeLists.txt'] }] : kept,
        ...reportingOutput(`cmake --build ${BUILD} --parallel "$(getconf _NPROCESSORS_ONLN)"`, 'gcc', 'cmake.log'),
      },
    ];
    const [junit, coverage] = [`${REPORTS}/ctest.xml`, `${REPORTS}/gcovr.xml`];
    if (tests) {
      const run = reporting(`ctest --test-dir ${BUILD} --output-on-failure --output-junit "$PWD/${junit}"`);
      steps.push({ id: 'test', run, reports: [{ format: 'junit', file: junit }] });
    }
    if (gcovr) {
      const run = `gcovr --root . --exclude '\\${OWN_FOLDER}/' --delete --xml --output ${coverage} ${BUILD}`;
      steps.push({ id: 'coverage', run, reports: [{ format: 'cobertura', file: coverage }] });
    }
    const notes = tests ? (gcovr ? [] : ['For coverage, install gcovr.']) : ['It has no tests for CTest yet.'];
    if (gcovr && !ccache) notes.push('To compile only what has changed, install ccache.');
    return { title: tests ? 'CMake, CTest' : 'CMake', needs: ['cmake'], notes, steps };
  },
};

export const make: ProjectKind = {
  name: 'make',
  marker: /^(GNUm|[Mm])akefile$/,
  detect(folder) {
    const text = folder.read(folder.first('GNUmakefile', 'makefile', 'Makefile') ?? '');
    const rules = [...text.matchAll(/^([^\s#:=.][^#:=\n]*)::?(?![:=])/gm)];
    const targets = rules.flatMap(([, names = '']) => names.trim().split(/\s+/)).filter((name) => !name.includes('%'));
    const test = ['test', 'check', 'tests'].find((name) => targets.includes(name));
    // The first target is the default, and may be one that nobody would want run unasked.
    const [first = ''] = targets;
    const isBuild =
      first !== test && !/^(help|usage|run|serve|dev|fmt|format)$|clean|install|deploy|publish|release/.test(first);
    const named = ['all', 'build'].find((name) => targets.includes(name));
    const build = named ? `make ${named}` : isBuild && 'make';
    const steps: RecipeStep[] = [
      ...(build ? [{ id: 'build', ...reportingOutput(build, 'gcc', 'make.log') }] : []),
      ...(test ? [{ id: 'test', run: `make ${test}` }] : []),
    ];
    const note = test
      ? `If make ${test} can write a report, such as JUnit or TAP, add it to the step's reports.`
      : 'It has no target test or check.';
    return steps.length > 0 ? { title: 'make', needs: ['make'], notes: [note], steps } : undefined;
  },
};
