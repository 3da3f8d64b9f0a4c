import { spawnSync } from 'node:child_process';
import t from 'tap';
import { BITTEN, childEnvironment } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { login } from '../support/resources.js';

function check(files, ...flags) {
  const { status, stdout } = spawnSync(process.execPath, [BITTEN, 'check', ...flags, ...Object.keys(files)], {
    cwd: scratch(Object.fromEntries(Object.entries(files).filter(([, content]) => content !== undefined))),
    encoding: 'utf8',
    env: childEnvironment(),
  });
  return {
    status,
    stdout,
    results: flags.length > 0 && Object.fromEntries(JSON.parse(stdout).map((result) => [result.file, result])),
  };
}
const manifest = (kind, spec) => `apiVersion: bitten.dev/v1\nkind: ${kind}\nmetadata: {name: x}\nspec:\n${spec}\n`;

await t.test('valid files of each kind, also as editors save them', async (t) => {
  const text = manifest(
    'BuildConfiguration',
    '  label: Café ÄÖÜäöüß\n  recipe: {name: r}\n  platforms: [a]\n  dependsOn:',
  );
  const { status, results } = check(
    {
      'r.xml': '<build><step id="a"/></build>',
      'steps.yaml': 'steps:\n  - {id: a, run: make}\n  - {id: b, run: make}',
      'slave.ini': '[gcc]\nversion = 12\n[authentication]\npassword = x',
      'plain.yaml': `---\n${text}---\n# nothing\n---\napiVersion: v1\nkind: Namespace\nmetadata: {name: n}\n`,
      'bom.yaml': `\ufeff${text.replaceAll('\n', '\r\n')}`,
      'utf16.yaml': Buffer.from(`\ufeff${text}`, 'utf16le'),
      'latin1.yaml': Buffer.from(text, 'latin1'),
    },
    '--json',
  );
  t.equal(status, 0);
  t.same(
    Object.values(results).filter(({ valid }) => !valid),
    [],
  );
  t.match(results['r.xml'], { steps: 1, warnings: [/line 1/] });
  t.equal(results['steps.yaml'].steps, 2);
  t.match(results['slave.ini'].properties, { 'gcc.version': '12', family: /./ });
  t.notOk('authentication.password' in results['slave.ini'].properties);
  t.match(results['plain.yaml'].warnings, [/line 14: a Namespace means nothing/]);
});

await t.test('an invalid file is named, with its line and cause', async (t) => {
  const laughs = [...'abcdefgh']
    .map((name, index) => `${name}: &${name} [${Array(9).fill(index ? `*${'abcdefgh'[index - 1]}` : 'x')}]`)
    .join('\n');
  const cases = {
    'typo.yaml': [
      manifest('BuildConfiguration', '  recipe: {name: r}\n  source:\n    url: x\n    brances: [a]'),
      /line 8: BuildConfiguration x: spec\.source\.brances is not a known field/,
    ],
    'number.yaml': [
      manifest('BuildConfiguration', '  recipe: {name: r}\n  matrix:\n    seed:\n      - "1"\n      - 2'),
      /line 9: .*seed\[1\] must be text; put it in quotes/,
    ],
    'time.yaml': [
      manifest('BuildConfiguration', '  recipe: {name: r}\n  timeout: 5 min'),
      /line 6: .*timeout must be a duration such as/,
    ],
    'cron.yaml': [manifest('BuildConfiguration', '  recipe: {name: r}\n  schedule: often'), /line 6: .*schedule: /],
    'both.yaml': [manifest('Recipe', '  xml: a\n  steps: [{id: a}]'), /line 4: .*exactly one of xml, steps/],
    'null.yaml': [manifest('Recipe', '  steps:\n    - id: a\n      checkout:'), /line 7: .*checkout must be a mapping/],
    'inner.yaml': [
      manifest('Recipe', '  xml: |\n    <build>\n    <step></build>'),
      /line 5: Recipe x: in spec\.xml, line 2/,
    ],
    'rule.yaml': [
      manifest('TargetPlatform', '  rules:\n    - {property: os, pattern: a}\n    - {property: os, pattern: "("}'),
      /line 7: .*invalid/,
    ],
    'kind.yaml': [manifest('Recipes', '  a: b'), /line 2: there is no kind Recipes/],
    'tab.yaml': ['a:\n\tb: c', /line 2, column/],
    'laughs.yaml': [laughs, /aliases/],
    'fenced.yaml': ['```yaml\na: b\n```', /line 1.*Markdown fence/],
    'pasted.yaml': ['apiVersion:\u00a0v1\nkind: Secret', /line 2.*no-break space/],
    'russian.ini': [Buffer.from('[a]\nb = \xcf\xf0\xe8\xe2\xe5\xf2', 'latin1'), /line 2: .*save the file as UTF-8/],
    'chinese.xml': [
      Buffer.from('<build>\n<step id="\xb2\xe2\xca\xd4"/></build>', 'latin1'),
      /line 2: .*save the file as UTF-8/,
    ],
    'empty.yaml': ['', /empty/],
    'r.xml': ['<build>\n<step id="a" onerror="maybe"/></build>', /line 2.*onerror/],
    'slave.ini': ['[a]\nno option', /line 2/],
    'absent.xml': [undefined, /no such file/],
  };
  const { status, stdout } = check(
    Object.fromEntries(Object.entries(cases).map(([file, [content]]) => [file, content])),
  );
  t.equal(status, 1);
  for (const [file, [, message]] of Object.entries(cases)) {
    t.match(
      stdout.split('\n').find((line) => line.startsWith(`${file}: error: `)),
      message,
      file,
    );
  }
});

await t.test("it warns of what a stranger's code could read, and refuses a login without a password", async (t) => {
  const open = (more) => manifest('TargetPlatform', `  allowUntrusted: true\n${more}`);
  const { results } = check(
    {
      'slaves.yaml': open(''),
      'pod.yaml': open('  pod: {image: node}'),
      'account.yaml': open('  pod: {image: node, template: {spec: {serviceAccountName: deploy}}}'),
      'login.yaml': JSON.stringify(login('admin', 'ada', '')),
      'prose.xml': 'make all',
    },
    '--json',
  );
  t.match(results['slaves.yaml'], { valid: true, warnings: [/can read the slaves' logins and files/] });
  t.match(results['pod.yaml'], { valid: true, warnings: { length: 0 } });
  t.match(results['account.yaml'], { valid: true, warnings: [/can read the Secrets and tokens of pod.template/] });
  t.match(results['login.yaml'], { valid: false, errors: [/Secret ada: .*password/] });
  t.match(results['prose.xml'], { valid: false, errors: [/line 1: a recipe must begin with <build>/] });
});
