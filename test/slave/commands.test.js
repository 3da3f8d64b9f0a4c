import { readdirSync } from 'node:fs';
import t from 'tap';
import { scratch } from '../support/repository.js';
import { recipeOf, runRecipe, shell } from '../support/slave-process.js';

/** Runs commands with programs that only print how they were called. */
async function calls(t, commands, { files, args } = {}) {
  const names = 'make autoreconf configure phing python3 svn hg'.split(' ');
  const bin = scratch(Object.fromEntries(names.map((name) => [name, `#!/bin/sh\nIFS='|'; echo "> ${name}|$*"`])));
  const run = await runRecipe(t, recipeOf(commands), { files, args, env: { PATH: `${bin}:${process.env.PATH}` } });
  return { ...run, calls: run.output.match(/(?<=^> ).*/gm) };
}

t.test('attributes become the arguments that Bitten passes', async (t) => {
  const expected = {
    '<c:configure enable="a b" with="z y" cflags="-O2 -g" prefix=""/>':
      'configure|--enable-a|--enable-b|--with-z=/opt/z|--with-y|CFLAGS=-O2 -g',
    '<c:autoreconf symlink="yes" force="1" install="No" prepend-include="m4"/>':
      'autoreconf|--force|--prepend-include=m4',
    '<c:make directory="d" keep-going="true" target="a b" jobs="2" args="X=\'1 2\'"/>':
      'make|--directory|d|--keep-going|a b|--jobs|2|X=1 2',
    '<php:phing target="t" args="-q"/>': 'phing|-q|-logger|phing.listener.DefaultLogger|-buildfile|build.xml|t',
    '<python:exec module="m" args="a"/>': 'python3|-m|m|a',
    '<python:exec module="m" function="f"/>': 'python3|-c|import sys; from m import f; f(sys.argv)',
    '<python:distutils options="-q"/>': 'python3|setup.py|build|-q',
    '<svn:export url="svn://h/r" path="/p" revision="3" no_auth_cache="TRUE"/>':
      'svn|export|--force|-r|3|--no-auth-cache|svn://h/r/p|.',
    '<svn:update dir="-x"/>': 'svn|update|--|-x',
    '<hg:pull revision="4:abc"/>': 'hg|pull|-u|-r|abc',
  };
  const args = ['--property', 'z.path=/opt/z', '--property', 'make.path=/absent'];
  const run = await calls(t, Object.keys(expected).join(''), { args });
  t.same(run.calls, Object.values(expected));
  t.match(run, { status: 0, output: 'Ignoring the property make.path: /absent is not a file' });
});

t.test('a command that cannot be used is an error, and the step goes on', async (t) => {
  const expected = {
    '<sh:exec executable="make" colour="red"/>': /unknown attribute "colour"/,
    '<sh:pipe executable="make"/>': /"input" is missing/,
    '<sh:pipe executable="make" input="."/>': /is a directory/,
    '<sh:exec/>': /"executable" or "file"/,
    '<sh:exec executable="make" timeout="1.5"/>': /whole number/,
    '<sh:exec executable="make" dir="absent"/>': /no directory .*absent/,
    '<sh:exec executable="make" output="absent/f"/>': /was not run: ENOENT/,
    '<python:exec file="f" function="g"/>': /needs "module"/,
    '<attach file="f" resource="wiki"/>': /"build" or "config"/,
    '<bitten:download from="a" file="b"/>': /no master/,
    '<attach file="/dev/null"/>': /not a regular file/,
  };
  const run = await calls(t, `${Object.keys(expected).join('')}<hg:pull/>`);
  t.same(run.calls, ['hg|pull|-u']);
  t.match(run.output.match(/(?<=^ {11}).*/gm), Object.values(expected));
});

t.test('bitten:run gives the shell its text as written, and stops at the first failure', async (t) => {
  const script = "cat > out <<'END'\n$$ ${basedir} $HOME \\\"\nEND\nfalse\ntouch unreached";
  const run = await runRecipe(t, recipeOf(shell(script, 'dir="${sub:d}"')), { files: { 'd/out': '' } });
  t.same([run.status, run.read('d/out'), readdirSync(`${run.dir}/d`)], [1, '$$ ${basedir} $HOME \\"\n', ['out']]);
});

t.test('sh:pipe passes bytes on, and output takes both streams', async (t) => {
  const command = '<sh:pipe file="s.sh" dir="d" input="in" output="out"/>';
  const run = await runRecipe(t, recipeOf(command), {
    files: { 'd/s.sh': '#!/bin/sh\ncat >&2', 'd/in': 'é \r\n\nend' },
  });
  t.equal(run.read('d/out'), 'é\n\nend\n');
});

t.test("Ant's log comes from its XML file, or failing that from its output", async (t) => {
  const ant = `#!/bin/sh
    echo console; test "$1" = early && exit 1
    while [ "$1" != -DXmlLogger.file ]; do shift; done
    echo '<build error="It broke"><message priority="debug">noise</message><task>
      <message priority="warn"><![CDATA[old <call>]]></message></task></build>' > "$2"; exit 1`;
  const temporary = scratch();
  const options = { files: { 'a/bin/ant': ant }, args: ['--property', 'ant.home=a'], env: { TMPDIR: temporary } };
  const { output } = await runRecipe(t, recipeOf('<java:ant/>'), options);
  t.match(output, /^old <call>$/m);
  t.match(output, 'It broke');
  t.notMatch(output, /console|noise/);
  t.match((await runRecipe(t, recipeOf('<java:ant args="early"/>'), options)).output, /^console$/m);
  t.same(readdirSync(temporary), []);
});
