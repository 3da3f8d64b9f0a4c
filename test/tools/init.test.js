// Tiny projects, built by their real tools with the steps that `bitten init` writes. None needs a download.
import path from 'node:path';
import t from 'tap';
import { bittenIn } from '../support/command.js';
import { gitRepository, writeFiles } from '../support/repository.js';
import { needs } from '../support/tools.js';

/** Each gives its files, with a test that expects one and one to make `sum`. */
const PROJECTS = [
  {
    tools: ['python3', 'pytest'],
    failure: /^FAILED .*\.test_adds[^]*assert \(1 \+ 1\) == 3/m,
    files: (sum) => ({ 'tests/test_sum.py': `def test_adds():\n    assert 1 + 1 == ${sum}\n` }),
  },
  {
    tools: ['go'],
    failure: /FAILED \S*TestAdds[^]*got 2/,
    coverage: true,
    files: (sum) => ({
      'go.mod': 'module example.org/sum\n\ngo 1.18\n',
      'sum.go': 'package sum\n\nfunc Add(a, b int) int {\n\treturn a + b\n}\n',
      'sum_test.go': `package sum\n\nimport "testing"\n\nfunc TestAdds(t *testing.T) {\n\tif got := Add(1, 1); got != ${sum} {\n\t\tt.Error("got", got)\n\t}\n}\n`,
    }),
  },
  {
    tools: ['cargo'],
    failure: /FAILED \S*adds[^]*left: `?2/,
    files: (sum) => ({
      '.gitignore': 'target\nCargo.lock\n',
      'Cargo.toml': '[package]\nname = "sum"\nversion = "0.1.0"\n',
      'src/lib.rs': `#[test]\nfn adds() { assert_eq!(1 + 1, ${sum}); }\n`,
    }),
  },
  {
    tools: ['cmake', 'make', 'cc'],
    failure: /FAILED \S*adds/,
    files: (sum) => ({
      'CMakeLists.txt':
        'cmake_minimum_required(VERSION 3.21)\nproject(sum C)\nenable_testing()\nadd_executable(sum sum.c)\nadd_test(NAME adds COMMAND sum)\n',
      'sum.c': `int main(void) { return 1 + 1 != ${sum}; }\n`,
    }),
  },
];

for (const { tools, files, failure, coverage } of PROJECTS) {
  await t.test(`a project for ${tools.join(', ')}`, needs(...tools), async (t) => {
    const repository = gitRepository();
    const under = (sum) =>
      Object.fromEntries(Object.entries(files(sum)).map(([name, text]) => [`a part/${name}`, text]));
    repository.commit(under(2));
    t.equal((await bittenIn(repository.dir, 'init')).status, 0);
    t.match(await bittenIn(repository.dir, 'run'), {
      status: 0,
      output: coverage ? /1 of 1 passed\n +Coverage +100%/ : /1 of 1 passed/,
    });
    t.equal(repository.git('status', '--porcelain'), '?? bitten.yaml');
    writeFiles(repository.dir, under(3));
    t.match(await bittenIn(path.join(repository.dir, 'a part'), 'run'), { status: 1, output: failure });
  });
}

await t.test("a compiler's errors are shown with their place", needs('make', 'cc'), async (t) => {
  const repository = gitRepository();
  repository.commit({
    Makefile: 'sum: sum.c\ncheck: sum\n\t./sum\n',
    'sum.c': 'int main(void) {\n  return total;\n}\n',
  });
  await bittenIn(repository.dir, 'init');
  t.match(await bittenIn(repository.dir, 'run'), { status: 1, output: /<== build failed[^]*^sum\.c:2: .*total/m });
});
