import { parse, TomlError } from 'smol-toml';
import type { RecipeStep } from '../../../api/recipe.js';
import { InputError } from '../../../formats/errors.js';
import { OWN_FOLDER } from '../../embedded/own-folder.js';
import type { Folder } from './folder.js';
import { quote, REPORTS, reporting, script, words, type Machine, type ProjectKind } from './project.js';

interface PyProject {
  'build-system'?: object;
  project?: { dependencies?: string[]; 'optional-dependencies'?: Record<string, string[]> };
  'dependency-groups'?: Record<string, (string | { 'include-group'?: string })[]>;
  tool?: { poetry?: object; coverage?: { run?: { source?: unknown; source_pkgs?: unknown } } };
}

/** How the tests get their packages. */
interface Environment {
  title: string;
  needs: string;
  install?: Omit<RecipeStep, 'id'>;
  python: string;
  coverage: boolean;
}

const TEST_FILE = /(^|\/)(test_[^/]*|[^/]*_test)\.py$/;
const FOR_TESTS = ['test', 'tests', 'testing', 'dev'];
const VENV = `${OWN_FOLDER}/venv`;

function pyProjectOf(folder: Folder): PyProject {
  try {
    return parse(folder.read('pyproject.toml'));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const [problem = ''] = error.message.split('\n');
    throw new InputError(problem, { file: folder.pathOf('pyproject.toml'), line: error.line });
  }
}

/** Of the sets of optional packages, the one for tests. */
function setForTests(sets: Record<string, unknown> = {}): string | undefined {
  const names = Object.keys(sets);
  const withPytest = names.filter((name) => JSON.stringify(sets[name]).includes('"pytest'));
  return FOR_TESTS.find((name) => withPytest.includes(name)) ?? FOR_TESTS.find((name) => names.includes(name));
}

function packagesOf({ 'dependency-groups': groups = {} }: PyProject, group: string | undefined): string[] {
  const names = new Set([group ?? '']);
  const packages: string[] = [];
  for (const name of names) {
    for (const entry of groups[name] ?? []) {
      if (typeof entry === 'string') packages.push(entry);
      else names.add(entry['include-group'] ?? '');
    }
  }
  return packages;
}

function environmentOf(folder: Folder, config: PyProject, machine: Machine): Environment {
  const extras = config.project?.['optional-dependencies'];
  const setup = folder.readAll(/^setup\.(py|cfg)$/);
  const extra =
    setForTests(extras) ??
    FOR_TESTS.find((name) => new RegExp(`extras_require[^]*\\b${name}['"]?\\s*[:=]`).test(setup));
  const group = setForTests(config['dependency-groups']);
  const locked = (lock: string, name: string): boolean => folder.read(lock).includes(`\nname = "${name}"`);

  if (folder.has('uv.lock') && machine.has('uv')) {
    const chosen = words('--frozen', extra && `--extra ${extra}`, group && `--group ${group}`);
    const cache = [{ paths: ['~/.cache/uv'], key: ['uv.lock'] }];
    return {
      title: 'uv',
      needs: 'uv',
      // Without --inexact it would remove what the owner of a working tree has installed besides.
      install: { cache, run: `uv sync --inexact ${chosen}` },
      python: words('uv run', chosen, !locked('uv.lock', 'pytest') && '--with pytest', 'python'),
      coverage: locked('uv.lock', 'pytest-cov'),
    };
  }
  if (config.tool?.poetry && locked('poetry.lock', 'pytest') && machine.has('poetry')) {
    const cache = [{ paths: ['~/.cache/pypoetry/artifacts'], key: ['poetry.lock'] }];
    const install = { cache, run: words('poetry install --no-interaction', extra && `--extras ${extra}`) };
    const coverage = locked('poetry.lock', 'pytest-cov');
    return { title: 'Poetry', needs: 'poetry', install, python: 'poetry run python', coverage };
  }

  const lists = folder.matching(
    /^((dev|tests?)[-_]requirements|requirements([-_/](dev|tests?|testing|base))?|tests?\/requirements)\.txt$/,
  );
  const isPackage = Boolean(config['build-system']) || folder.has('setup.py');
  const own = isPackage ? [] : [...(config.project?.dependencies ?? []), ...(extras?.[extra ?? ''] ?? [])];
  const wanted = [
    ...lists.map((file) => `-r ${file}`),
    ...(isPackage ? [`-e ${quote(extra ? `.[${extra}]` : '.')}`] : []),
    ...[...own, ...packagesOf(config, group)].map(quote),
  ];
  const mentions =
    folder.readAll(/^(pyproject\.toml|setup\.(py|cfg)|(tox|pytest)\.ini)$/) +
    lists.map((file) => folder.read(file)).join();
  const hasCoverage = machine.hasPythonModule('pytest_cov');
  if (machine.hasPythonModule('pytest') && (wanted.length === 0 || !machine.hasPythonModule('ensurepip')))
    return { title: '', needs: 'python3', python: 'python3', coverage: hasCoverage };
  const coverage = hasCoverage || /pytest[-_]cov|--cov\b/.test(mentions);
  const key = [...lists, ...folder.matching(/^(pyproject\.toml|setup\.(py|cfg))$/)];
  const run = script(
    `python3 -m venv ${VENV}`,
    words(`${VENV}/bin/python -m pip install --quiet`, ...new Set([...wanted, 'pytest', coverage && 'pytest-cov'])),
  );
  const cache = [{ paths: ['~/.cache/pip'], ...(key.length > 0 && { key }) }];
  return { title: 'pip', needs: 'python3', install: { cache, run }, python: `${VENV}/bin/python`, coverage };
}

export const python: ProjectKind = {
  name: 'python',
  marker: /^(pyproject\.toml|setup\.(py|cfg)|(pytest|tox)\.ini|conftest\.py|requirements.*\.txt)$/,
  isUnmarked: (root) => /^\s*(async )?def test/m.test(root.readAll(/^([^/]+\/){0,2}(test_[^/]*|[^/]*_test)\.py$/)),
  detect(folder, machine) {
    const settings = folder.readAll(/^(pyproject\.toml|setup\.cfg|(tox|pytest)\.ini|\.coveragerc)$/);
    // The tests of a package further down need that package's environment.
    const inner = folder.matching(/\/(pyproject\.toml|setup\.py)$/).map((file) => file.replace(/[^/]*$/, ''));
    const files = folder.matching(TEST_FILE).filter((file) => !inner.some((dir) => file.startsWith(dir)));
    // pytest finds none of these by itself.
    const lone = files.length > 0 ? undefined : folder.first('tests.py', 'test.py');
    if (files.length === 0 && !lone && !settings.includes('python_files')) return undefined;
    const config = pyProjectOf(folder);
    const { title, needs, install, python, coverage } = environmentOf(folder, config, machine);
    const hasSrc = folder.matching(/^src\/.*\.py$/).length > 0;
    const [junit, xml] = [`${REPORTS}/pytest.xml`, `${REPORTS}/coverage.xml`];
    const measured = /^source(_pkgs)?\s*=/m.test(settings) ? '--cov' : `--cov=${hasSrc ? 'src' : '.'}`;
    const test: RecipeStep = {
      id: 'test',
      env: {
        PYTHONDONTWRITEBYTECODE: '1',
        ...(hasSrc && { PYTHONPATH: 'src' }),
        ...(coverage && { COVERAGE_FILE: `${REPORTS}/coverage.data` }),
      },
      // The older family has each test's file and line.
      run: reporting(
        words(
          `${python} -m pytest`,
          lone,
          `--junitxml=${junit} -o junit_family=xunit1`,
          coverage && `${measured} --cov-report=xml:${xml}`,
        ),
      ),
      reports: [{ format: 'junit', file: junit }, ...(coverage ? [{ format: 'cobertura' as const, file: xml }] : [])],
    };
    return {
      title: title ? `${title}, pytest` : 'pytest',
      needs: [needs],
      notes: coverage ? [] : ['For coverage, add pytest-cov.'],
      steps: [...(install ? [{ id: 'install', ...install }] : []), test],
    };
  },
};
