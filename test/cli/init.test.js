import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { parseManifests } from '#src/api/manifests.js';
import { detectProjects, stepsOf } from '#src/cli/init/detect.js';
import { Folder } from '#src/cli/init/kinds/folder.js';
import { manifestsText, nameFor } from '#src/cli/init/manifests.js';
import { checkRecipeSpec } from '#src/master/builds/recipes.js';
import { bittenIn, startIn } from '../support/command.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';
import { until } from '../support/wait.js';

/** The steps for these files, as they read back from the manifests. */
function detect(files, installed = ['pnpm', 'yarn', 'pytest', 'ensurepip']) {
  const has = (name) => installed.includes(name);
  const root = new Folder(Object.keys(files), (file) => files[file]);
  const steps = stepsOf(detectProjects(root, { has, hasPythonModule: has }));
  const { manifests, errors } = parseManifests(manifestsText('x', steps));
  const { spec } = manifests[0]?.resource ?? {};
  const problems = errors.length > 0 ? errors : checkRecipeSpec(spec).errors;
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return spec.steps.slice(1);
}

const scriptOf = (steps) => steps.map(({ run }) => run.replaceAll('\\\n  ', '').trimEnd()).join('\n');
const outline = (steps) =>
  steps.map(({ id, reports = [] }) => [id, ...reports.map(({ format }) => format)].join(' ')).join(', ');
const pkg = (scripts, dependencies = '', more = {}) =>
  JSON.stringify({
    scripts: typeof scripts === 'string' ? { test: scripts } : scripts,
    devDependencies: Object.fromEntries(dependencies.split(' ').flatMap((name) => (name ? [[name, '*']] : []))),
    ...more,
  });
const PY = 'def test_a(): pass';
const GO = { 'go.mod': '', 'a_test.go': '' };
const under = (dir, files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [`${dir}/${name}`, text]));

await t.test("a package's test script keeps its flags, and gains reports", async (t) => {
  // prettier-ignore
  for (const [scripts, dependencies, formats, script] of [
    ['node --test', '', 'junit lcov', /^npm test -- --experimental-test-coverage .*=junit /m],
    ['node --test test/*.js', '', 'junit lcov', /^node --test --experimental.*node\.lcov test\/\*\.js$/m],
    ['node --import tsx --test --test-reporter dot a.ts', 'tsx', 'junit lcov', /^node --exp.*lcov --import tsx --test a\.ts$/m],
    ['jest --runInBand', 'jest', 'jest lcov', /^npm test -- --json .* --coverage /m],
    ['tsc && cross-env TZ=UTC jest', 'jest', 'jest lcov', /^npm test -- --json/m],
    ['jest --watchAll', 'jest', 'jest lcov', /^jest --json/m],
    ['jest && eslint .', 'jest', 'jest lcov', /\.bin:\$PATH"\njest --json.*\neslint \.$/],
    ['node --experimental-vm-modules node_modules/jest/bin/jest.js', 'jest', 'jest lcov', /^npm test -- --json/m],
    ['jest -c a.js; jest -c b.js', 'jest', 'jest lcov jest lcov', /a\.js.*jest\.out.* ; jest -c b\.js.*jest-2\.out/],
    ['vitest', 'vitest', 'junit', /^npm test -- --reporter=default --reporter=junit \S+$/m],
    ['vitest run --coverage', 'vitest @vitest/coverage-v8', 'junit lcov', /^vitest run --coverage\.enabled --rep/m],
    ['mocha -R spec --exit', 'mocha', 'junit', /^mocha --exit --reporter=xunit/m],
    ['TZ=UTC mocha', 'mocha c8', 'junit lcov', /^TZ=UTC c8 --reporter=lcovonly .* mocha --reporter=xunit/m],
    [{ pretest: 'tsc', test: 'npm run lint && nyc npm run unit -- -b', lint: 'eslint jest', unit: 'mocha "t/*.js"' }, 'nyc', 'junit lcov',
      /^npm run pretest\nnpm run lint\nnyc --reporter=lcovonly .* mocha "t\/\*\.js" -b --reporter=xunit/m],
    [{ test: 'npm run again', again: 'npm test' }, '', '', /^npm test$/],
    ['pnpm -r exec vitest', '', '', /^npm test$/],
    ['node scripts/jest.js', '', '', /^npm test$/],
    ['ava', 'ava', '', /^npm test$/m],
  ]) {
    const steps = detect({ 'package.json': pkg(scripts, dependencies) });
    t.equal(outline(steps.slice(-1)), `test ${formats}`.trim(), JSON.stringify(scripts));
    t.match(scriptOf(steps), script);
  }
});

await t.test('packages are installed without a change to the lock file, and cached by it', async (t) => {
  for (const [files, packageManager, run, key, installed] of [
    [{}, undefined, 'npm install --no-save --no-audit --no-fund', 'package.json'],
    [{ 'package-lock.json': '' }, undefined, 'npm install --no-save --no-audit --no-fund', 'package-lock.json'],
    [{ 'pnpm-lock.yaml': '' }, undefined, 'pnpm install --frozen-lockfile', 'pnpm-lock.yaml'],
    [
      { 'package-lock.json': '' },
      'pnpm@9.1.0+sha1.0',
      'npx --yes pnpm@9.1.0 install --no-lockfile',
      'package.json',
      [],
    ],
    [{ 'yarn.lock': '' }, undefined, 'yarn install --frozen-lockfile', 'yarn.lock'],
    [{ 'yarn.lock': '' }, 'yarn@4.1.0', 'corepack yarn install --immutable', 'yarn.lock'],
  ]) {
    const [install] = detect({ ...files, 'package.json': pkg('jest', 'jest', { packageManager }) }, installed);
    t.same([install.run, install.cache[0].key, install.env], [run, [key], { CI: 'true' }]);
  }
});

await t.test("pnpm and Yarn pass the reporters' flags on to the script", async (t) => {
  for (const [lock, call] of Object.entries({ 'pnpm-lock.yaml': 'pnpm run test', 'yarn.lock': 'yarn run test' }))
    t.match(scriptOf(detect({ [lock]: '', 'package.json': pkg('jest') })), `\n${call} --json `);
});

await t.test('each kind of project', async (t) => {
  const csproj = (packages) => `<Project>${packages.map((name) => `<PackageReference Include="${name}"/>`)}</Project>`;
  const jacoco = '<plugin>jacoco-maven-plugin prepare-agent</plugin>';
  // prettier-ignore
  for (const [files, steps, script, installed] of [
    [{ 'package.json': '{}', 'test/a.js': "import 'node:test'" }, 'test junit lcov', /^node --test/m],
    [{ 'package.json': pkg({ build: 'tsc', test: 'echo "Error: no test specified" && exit 1' }) }, 'build', /^npm run build$/],
    [{ 'package.json': pkg({ build: 'tsc', pretest: 'npm run build', test: 'vitest' }) }, 'test junit', /npm test/],
    [{ 'tests/test_a.py': PY }, 'test junit', /^python3 -m pytest --junitxml/m],
    [{ 'test_a.py': PY }, 'test junit cobertura', /--cov=\. /, ['pytest', 'pytest_cov']],
    [{ 'test_a.py': PY }, 'install, test junit', /pip install --quiet pytest$/m, []],
    [{ 'requirements.txt': 'six', 'requirements-dev.txt': 'pytest-cov', 'src/a.py': '', 'tests/test_a.py': PY },
      'install, test junit cobertura', /-r requirements\.txt -r requirements-dev\.txt pytest pytest-cov$[^]*--cov=src/m],
    [{ 'pyproject.toml': '[build-system]\n[project.optional-dependencies]\ndev = ["ruff"]\ntesting = ["pytest"]', 'a_test.py': PY },
      'install, test junit', /-e '\.\[testing\]' pytest$/m],
    [{ 'pyproject.toml': '[project]\ndependencies = ["six>=1"]\n[dependency-groups]\ndev = [{include-group = "b"}]\nb = ["mock"]', 'tests.py': PY },
      'install, test junit', /--quiet 'six>=1' mock pytest$[^]*-m pytest tests\.py/m],
    [{ 'pyproject.toml': '', 'uv.lock': '', 'test_a.py': PY }, 'install, test junit', /^uv run --frozen --with pytest python/m, ['uv']],
    [GO, 'test gotest gocover', /go test -json -count=1/],
    [{ 'go.mod': '', 'a.go': '' }, 'build', /go vet/],
    [{ 'Cargo.toml': '[workspace]', 'Cargo.lock': '', 'crates/a/Cargo.toml': '' }, 'test libtest', /--workspace --locked/],
    [{ 'Cargo.toml': '' }, 'test libtest, coverage lcov', /^cargo llvm-cov --lcov/m, ['cargo-llvm-cov']],
    [{ 'pom.xml': jacoco, 'src/test/A.java': '', 'build.gradle': '' }, 'test junit, coverage jacoco', /^mvn .* test\nmvn .* jacoco:report$/],
    [{ 'pom.xml': `<profiles>${jacoco}</profiles>`, 'a/pom.xml': '', 'a/src/test/A.java': '' }, 'test junit', / test$/],
    [{ 'settings.gradle.kts': '', 'a/build.gradle.kts': 'plugins {\n  jacoco\n}', 'a/src/test/A.kt': '', gradlew: '', 'gradle/wrapper/gradle-wrapper.jar': '' },
      'test junit, coverage jacoco', /^sh gradlew .*cleanTest test$[^]*jacocoTestReport$/m],
    [{ 'CMakeLists.txt': 'project(a)\noption(A_BUILD_TESTS "" OFF)\nenable_testing()', 'b/CMakeLists.txt': 'add_test(b)', Makefile: 'test:', 'a.c': '' },
      'configure, build gcc, test junit', /-DA_BUILD_TESTS=ON/],
    [{ 'CMakeLists.txt': 'project(a)' }, 'configure, build gcc', /cmake --build/],
    [{ 'My Shop.sln': '', 'src/A/A.csproj': '', 'tests/T/T.csproj': csproj(['xunit', 'coverlet.collector']) },
      'build msbuild, test trx cobertura', /^dotnet test 'My Shop\.sln' --no-build --logger trx/m],
    [{ 'src/A/A.csproj': '', 'tests/T/T.csproj': csproj(['NUnit']) }, 'build msbuild, test trx', /^dotnet test tests\/T\/T\.csproj /m],
    [{ Makefile: 'CC := cc\nprog: a.o\ncheck: prog\n' }, 'build gcc, test', /^make 2>&1[^]*^make check$/m],
    [{ Makefile: 'deploy:\ntest:\n' }, 'test', /^make test$/],
  ]) {
    const found = detect(files, installed);
    t.equal(outline(found), steps, Object.keys(files).join(' '));
    t.match(scriptOf(found), script);
  }
});

await t.test('a repository with several projects', async (t) => {
  const places = (files) => detect(files).map(({ id, dir, onerror }) => [id, dir, onerror].filter(Boolean).join(' '));
  const web = { 'package.json': pkg('jest', 'jest') };
  t.same(places({ ...under('api', GO), ...under('my $web', web), ...under('examples/x', GO), Makefile: 'test:' }), [
    'test-api api continue',
    'install-my-web my $$web',
    'test-my-web my $$web',
  ]);
  t.same(places({ ...GO, ...web, ...under('tool', GO) }), [
    'install-node',
    'test-node continue',
    'test-go continue',
    'test-tool tool',
  ]);
  const members = { ...under('packages/a', web), ...under('packages/b', { 'package.json': pkg({ build: 'tsc' }) }) };
  const root = (test) => ({ 'package.json': pkg(test, '', { workspaces: ['packages/*'] }) });
  t.same(places({ ...root('npm test --workspaces'), ...members }), ['install', 'build', 'test-packages-a packages/a']);
  t.same(places({ ...root('jest'), ...members }), ['install', 'build', 'test']);
  t.same(
    places({
      'package.json': '{}',
      'pnpm-workspace.yaml': "packages: ['packages/**', '!**/b']",
      ...under('packages/a', web),
    }),
    ['install', 'test-packages-a packages/a'],
  );
  t.same(places({ 'pyproject.toml': '', ...under('a', { 'pyproject.toml': '', 'test_a.py': PY }) }), ['test a']);
});

await t.test('a file that cannot be read is named', async (t) => {
  t.throws(() => detect({ 'web/package.json': '{' }), /^web\/package\.json: /);
  t.throws(() => detect({ 'pyproject.toml': '\n[a', 'test_a.py': PY }), /^pyproject\.toml: line 2: /);
});

await t.test('any directory gives a legal name', async (t) => {
  const names = {
    'My Café_2.0': 'my-cafe-2-0',
    '.x': 'x',
    項目: 'project',
    2024: '2024',
    [`${'a'.repeat(39)} b`]: 'a'.repeat(39),
  };
  for (const [directory, name] of Object.entries(names)) {
    t.equal(nameFor(directory), name);
    t.same(parseManifests(manifestsText(name, [])).errors, []);
  }
});

await t.test('init, run and serve take a new project to a green build, and leave one file to commit', async (t) => {
  const repository = gitRepository();
  const test = (value) => `require('node:test')('adds', () => require('node:assert').equal(1 + 1, ${value}));`;
  repository.commit({ 'my app/package.json': pkg('node --test a.test.js'), 'my app/a.test.js': test(2) });
  const dir = path.join(repository.dir, 'my app');
  t.match(await bittenIn(dir, 'init'), { status: 0, output: /Found npm, node --test, with coverage[^]*bitten run/ });
  const written = readFileSync(path.join(dir, 'bitten.yaml'), 'utf8');
  t.match(await bittenIn(dir, 'init'), { status: 1, output: /is there already/ });
  t.equal(readFileSync(path.join(dir, 'bitten.yaml'), 'utf8'), written);

  writeFiles(dir, { 'a.test.js': test(3) });
  t.match(await bittenIn(dir, 'run'), { status: 1, output: /FAILED .*adds[^]*2 == 3/ });
  const [, schema] = /\$schema=(.*)/.exec(written);
  t.match(JSON.parse(readFileSync(path.join(dir, schema), 'utf8')), { title: /Bitten/ });

  const cache = scratch();
  const master = startIn(dir, ['serve', '--listen', '127.0.0.1:0'], { XDG_CACHE_HOME: cache });
  t.teardown(() => (master.child.kill(), master.ended));
  await until('the build', () => /Build (succeeded|failed|errored)/.test(master.output));
  t.match(master.output, /Build succeeded.*1 of 1 test passed/, 'of the commit, not of the working tree');
  t.match(readdirSync(path.join(cache, 'bitten')), [/^my-app-|^bitten-test-/], 'which is built outside that tree');
  t.equal(repository.git('status', '--porcelain'), 'M "my app/a.test.js"\n?? "my app/bitten.yaml"');
});

await t.test('where there is nothing to build, nothing is written', async (t) => {
  const dir = scratch({ 'notes.txt': '' });
  t.match(await bittenIn(dir, 'init'), { status: 1, output: /found nothing to build/ });
  t.same(readdirSync(dir), ['notes.txt']);
});
