import t from 'tap';
import { decodeText } from '#src/formats/text.js';
import { annotatorOf } from '#src/recipe/annotate.js';
import { namespaceOf, toolOf } from '#src/recipe/namespaces.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { checkRecipe, needsOurSlave } from '#src/recipe/validate.js';
import { savedAs } from '../support/saved-as.js';

const SH = namespaceOf('sh');
const RECIPE = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE build [<!ENTITY who "café"><!ENTITY greet "hello &who;">]>
<build xmlns:sh="${SH}" onerror="continue" text="any" path="old">
  <step id="one" description="First">
    <sh:exec executable="echo" args="&greet;
\${path}"/> <!-- kept -->
    <make xmlns="http://bitten.cmlenz.net/tools/c" keep-going="1"/>
  </step>
  <step id="two" onerror="ignore"><attach file="a"/></step>
</build>`;
const build = (steps) => `<build xmlns:sh="${SH}">\n${steps}</build>`;
const map = (object) => new Map(Object.entries(object));

t.test('a recipe reads the same however it was saved', async (t) => {
  const exec = {
    namespace: SH,
    name: 'exec',
    attributes: map({ executable: 'echo', args: 'hello café ${path}' }),
    line: 5,
  };
  const make = {
    namespace: 'http://bitten.cmlenz.net/tools/c',
    name: 'make',
    attributes: map({ keep_going: '1' }),
    line: 7,
  };
  const attach = { namespace: '', name: 'attach', attributes: map({ file: 'a' }), line: 9 };
  for (const [way, bytes] of savedAs(RECIPE)) {
    const { attributes, steps } = parseRecipe(decodeText(bytes));
    t.strictSame(attributes, map({ onerror: 'continue', text: 'any', path: 'old' }), way);
    t.strictSame(
      steps,
      [
        { id: 'one', description: 'First', onerror: 'continue', commands: [exec, make], line: 4 },
        { id: 'two', onerror: 'ignore', commands: [attach], line: 9 },
      ],
      way,
    );
  }
});

t.test('the slave takes the steps of any root, and they fail by default', async (t) => {
  t.match(parseRecipe('<job><note/><step id="a"/></job>').steps, [{ id: 'a', onerror: 'fail' }]);
});

t.test('tools have two addresses', async (t) => {
  const uris = [SH, 'http://bitten.cmlenz.net/tools/sh', 'http://example.org/tools/sh', namespaceOf('constructor'), ''];
  t.strictSame(uris.map(toolOf), ['sh', 'sh', undefined, undefined, undefined]);
});

t.test('errors', async (t) => {
  for (const [xml, message] of [
    ['<build>', /^line 1, column 7: <build> of line 1 is not closed/],
    ['<job/>', /^line 1: the root element must be <build>/],
    [build(''), /at least one <step>/],
    [build('<sh:exec/>'), /^line 2: <build> may hold only <step>/],
    [build('<step id=""/>'), /^line 2: a step needs an "id"/],
    [build('<step id="a"/>\n<step id="a"/>'), /^line 3: duplicate step id "a", first used on line 2/],
    [build('<step id="a" onerror="stop"/>'), /^line 2: onerror must be .* not "stop"/],
    [build('<step id="a"><sh:exec>\n<arg/></sh:exec></step>'), /^line 3: the command <sh:exec> may not hold/],
    [build('<step id="a"><c:make/></step>'), /^line 2: the prefix of <c:make> is not declared/],
  ]) {
    const { recipe, errors } = checkRecipe(xml);
    t.match([recipe === undefined, errors.length, errors[0]], [true, 1, message]);
  }
  t.match(checkRecipe(RECIPE, { maxSteps: 1 }).errors, [/2 steps, and the limit is 1/]);
});

t.test('what may be a mistake is a warning', async (t) => {
  const { recipe, errors, warnings } = checkRecipe(
    build('<step id="a"/>\n<step id="b" xmlns:x="urn:lab"><x:one/><x:two/><sh:nonesuch/>\n<exec/></step>'),
  );
  t.strictSame([recipe.steps.length, errors, warnings.length], [2, [], 3]);
  t.match(warnings, [
    /^line 2: step "a" has no commands/,
    /^line 3: unknown namespace urn:lab/,
    /^line 4: <exec> has no/,
  ]);
});

t.test('only our own commands need our slave', async (t) => {
  const needs = (command) => needsOurSlave(parseRecipe(build(`<step id="a">${command}</step>`)));
  const tool = (name, command) => `<${command} xmlns="${namespaceOf(name)}"/>`;
  for (const command of [
    tool('git', 'checkout'),
    tool('hg', 'checkout'),
    tool('bitten', 'run'),
    '<report format="tap"/>',
  ]) {
    t.equal(needs(command), true, command);
  }
  for (const command of [
    tool('svn', 'checkout'),
    tool('hg', 'pull'),
    '<report category="test"/>',
    '<a xmlns="urn:x"/>',
  ]) {
    t.equal(needs(command), false, command);
  }
});

t.test("the slave gets the root alone, with the build's attributes", async (t) => {
  const sent = annotatorOf(RECIPE)(map({ path: 'a "b"\n<c>', 'lib.kind': '$&' }));
  t.match(sent, /^<build [^]*<!-- kept -->[^]*<\/build>$/);
  const { attributes, steps } = parseRecipe(sent);
  t.strictSame(attributes, map({ onerror: 'continue', text: 'any', path: 'a "b"\n<c>', 'lib.kind': '$&' }));
  t.equal(steps[0].commands[0].attributes.get('args'), 'hello café ${path}');
  for (const name of ['a b', '1st', 'xmlns', 'xmlns:sh', 'onerror']) {
    t.throws(() => annotatorOf(RECIPE)(new Map([[name, 'x']])), { name: 'InputError' }, name);
  }
});
