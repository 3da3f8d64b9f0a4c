// The bundled slave, run by Node for Windows under Wine, builds for a master on this machine.
import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import path from 'node:path';
import t from 'tap';
import { BITTEN_SLAVE, serve } from '../support/master.js';
import { gitRepository, writeFiles } from '../support/repository.js';
import { configuration, login, platform, recipe, sourceOf } from '../support/resources.js';
import { until } from '../support/wait.js';
import { needsWine, wineMachine } from '../support/wine.js';

const BRANCH = 'fix&echo(injected)';
const WORDS = ['a b', '', 'say "hi"', 'a^b', 'a&echo injected', 'x|y>z', 'C:\\a b\\', 'k=v,w', 'é ж'];

/** In C:\tools, which is on the PATH of every step. */
const TOOLS = {
  'args.js': 'console.log(JSON.stringify(process.argv.slice(2)))',
  // As npm writes them.
  'args.cmd': '@node C:\\tools\\args.js %*\r\n',
  'fails.bat': '@exit /b %1\r\n',
  'print.js': `
    for (const hex of process.argv.slice(2)) require('fs').writeSync(1, Buffer.from(hex + '0d0a', 'hex'));
    console.log(process.cwd() + '\\\\src\\\\main.c(3): warning');`,
  // A server whose parent has ended or not, and which is in no job of Node's.
  'serve.js': `
    const [, self, name, role] = process.argv;
    const note = 'C:/ports/' + name;
    const fs = require('fs');
    if (role === 'server') {
      const server = require('net').createServer((socket) => socket.destroy()).listen(0, '127.0.0.1', () => {
        fs.writeFileSync(note, String(server.address().port));
      });
    } else {
      require('child_process').spawn(process.execPath, [self, name, 'server'], { detached: true, stdio: 'ignore' }).unref();
      setInterval(() => role === 'leave' && fs.existsSync(note) && process.exit(), 20);
    }`,
  // Fails b.test.js the first time, and names files as runners on Windows do.
  'runner.js': `
    const fs = require('fs');
    const files = fs.readFileSync(process.env.BITTEN_TESTS, 'utf8').trim().split('\\n');
    const fails = (file) => file.includes('b.') && !fs.existsSync('tried');
    const place = (file) => require('path').resolve(file).replace('C:', 'c:');
    const cases = files.map((file) =>
      '<testcase classname="t" name="' + file.slice(-9, -8) + '" file="' + place(file) + '">' + (fails(file) ? '<failure/>' : '') + '</testcase>');
    fs.mkdirSync('out', { recursive: true });
    fs.writeFileSync('out/tests.xml', '<testsuite>\\r\\n' + cases.join('\\r\\n') + '</testsuite>');
    fs.writeFileSync('out/lcov.info', 'SF:' + place('src/lib.js') + '\\r\\nDA:1,1\\r\\nDA:2,0\\r\\nend_of_record\\r\\n');
    console.log('ran ' + files);
    process.exitCode = Number(files.some(fails));
    fs.writeFileSync('tried', '');`,
  'install.js': `
    const fs = require('fs');
    for (const dir of ['deps/sub dir', require('os').homedir() + '/AppData/Local/tool']) {
      const file = dir + '/é.txt';
      console.log(fs.existsSync(file) ? 'warm ' + fs.readFileSync(file) : 'cold');
      fs.mkdirSync(dir, { recursive: true });
      if (!fs.existsSync(file)) fs.writeFileSync(file, process.env.BITTEN_BUILD, { mode: 0o444 });
    }`,
};

/** By name: a script for cmd, the lines that it prints, and its exit status. */
const SCRIPTS = {
  quoting: [
    'node C:\\tools\\args.js "a b" "x&y" 100%% a^&b "é ж"\necho é ж',
    ['["a b","x&y","100%","a&b","é ж"]', 'é ж'],
    0,
  ],
  middle: ['echo one\nnode -e "process.exit(3)"\necho two', ['one'], 3],
  negative: ['node -e "process.exit(-1073741819)"\necho two', [], 3221225477],
  // Wine's `call` gives 1 for any failure.
  batch: ['args one\nargs.cmd two\nfails 1\nargs three', ['["one"]', '["two"]'], 1],
  block: ['if 1==1 (\n  echo one\n  cmd /c exit 5\n  echo two\n) else (\n  echo three\n)', ['one'], 5],
  inline: ['if 1==2 (args one) else (args two)\nif 1==1 (cmd /c exit 2) else (args three)\necho four', ['["two"]'], 2],
  loop: ['for %%n in (0 6 0) do cmd /c exit %%n\necho two', [], 6],
  handled: ['fails 1\nif errorlevel 8 exit /b 8\nif 1==2 fails 2\nmkdir made\necho fine', ['fine'], 0],
  missing: ['no-such-program\necho two', [/no-such-program/], 1],
  routine: ['call :twice a\necho done\ngoto :eof\n:twice\nargs %1 %1', ['["a","a"]', 'done'], 0],
  continued: ['args one ^\n  two\nexit /b 7', ['["one","two"]'], 7],
  branch: ['echo %BITTEN_BRANCH%', [BRANCH], 0],
};

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true)));
    socket.on('error', () => resolve(false));
  });

t.test('a slave on Windows', needsWine(), async (t) => {
  const repository = gitRepository();
  repository.commit();
  repository.git('branch', '-m', BRANCH);
  const master = await serve(t, [platform('any', { family: 'nt', os: 'Windows' }), login('slave'), login('admin')]);
  const { drive, start } = await wineMachine(t);
  writeFiles(path.join(drive, 'tools'), TOOLS);
  writeFiles(drive, {
    'ports/.keep': '',
    'slave.ini': '[authentication]\r\nusername = slave\r\npassword = slave-password\r\n',
  });
  copyFileSync(BITTEN_SLAVE, path.join(drive, 'bitten-slave.cjs'));
  const work = path.join(drive, 'work dir (é)');
  const flags = ['--name', 'win', '-f', 'C:\\slave.ini', '-d', 'C:\\work dir (é)', '-i', '1'];
  const slave = start('C:\\Program Files\\nodejs\\node.exe', 'C:\\bitten-slave.cjs', ...flags, master.url);
  await until('the slave to register', () => master.api('slaves/win')).catch(withSlaveOutput);
  // The slave's own is spelt PATH.
  const env = [{ name: 'Path', value: 'C:\\tools;C:\\Program Files\\nodejs;C:\\windows\\system32' }];

  /** Defines a configuration, and gives the status of its first build. */
  async function build(name, steps, spec) {
    await master.apply(recipe(steps, name), configuration({ recipe: { name }, env, ...spec }, name));
    return outcomeOf(
      spec?.source ? await master.build((it) => it.spec.configuration === name) : await master.force(name),
    );
  }
  async function outcomeOf(started) {
    const { status } = await master.ended(started).catch(withSlaveOutput);
    const get = (route) => master.api(`builds/${status.number}/${route}`);
    const lines = async (id) =>
      (await get(`log?step=${status.steps.findIndex((step) => step.id === id)}`))
        .split('\n')
        .slice(0, -1 - errors(id).length);
    const errors = (id) => status.steps.find((step) => step.id === id).errors ?? [];
    return { ...status, get, lines, errors };
  }
  function withSlaveOutput(error) {
    throw new Error(`${error.message}\n${slave.output()}`);
  }

  await t.test('runs scripts with cmd, up to the first command that fails', async (t) => {
    const steps = Object.entries(SCRIPTS).map(([id, [run]]) => ({ id, shell: 'cmd', run, onerror: 'continue' }));
    steps.push({ id: 'plain', run: 'echo %OS%' }, { id: 'node', run: '#!/usr/bin/env node\nconsole.log(6 * 7)' });
    const { lines, errors } = await build('scripts', steps, { source: sourceOf(repository, { branches: ['*'] }) });
    for (const [id, [, printed, status]] of Object.entries(SCRIPTS)) {
      t[id === 'missing' ? 'match' : 'same'](await lines(id), printed, `${id} prints`);
      t.same(errors(id), status ? [`cmd exited with status ${status}`] : [], `${id} ends`);
    }
    t.same(await lines('plain'), ['This slave has no sh, so cmd runs the script', 'Windows_NT']);
    t.same(await lines('node'), ['42']);
    t.match((await master.api('slaves/win')).status.properties, { os: 'Windows', family: 'nt', version: /^10\./ });
  });

  await t.test('passes on arguments as text', async (t) => {
    const args = `${WORDS.map((word) => `'${word}'`).join(' ')} \${branch}`.replace(
      /[&"<>]/g,
      (it) => `&#${it.charCodeAt(0)};`,
    );
    const xml = `<build xmlns:sh="http://bitten.edgewall.org/tools/sh" onerror="continue">
      <step id="exe"><sh:exec executable="node" args="C:/tools/args.js 100% %OS% ${args}"/></step>
      <step id="cmd"><sh:exec executable="args" args="${args}"/></step>
      <step id="bat"><sh:exec file="C:\\tools\\fails.bat" args="9"/></step>
      <step id="echo"><sh:exec executable="echo" args="\${branch} $windir $WINDIR"/></step>
      <step id="missing"><sh:exec executable="no-such-program"/></step>
    </build>`;
    const { lines, errors } = await build('exec', xml, { source: sourceOf(repository, { branches: ['*'] }) });
    t.same(await lines('exe'), [JSON.stringify(['100%', '%OS%', ...WORDS, BRANCH])]);
    // Wine's cmd.exe expands a line twice, so no percent sign gets through it.
    t.same(await lines('cmd'), [JSON.stringify([...WORDS, BRANCH])]);
    t.match(errors('bat'), [/fails.bat exited with status 9$/]);
    t.same(await lines('echo'), [`${BRANCH} C:windows C:windows`]);
    t.match(errors('missing'), [/^no-such-program could not be started/]);
  });

  await t.test('reads logs, reports and files', async (t) => {
    const { phase, get, lines } = await build('files', [
      // "für café" in UTF-8, in the console's code page and in the desktop's.
      {
        id: 'log',
        shell: 'cmd',
        run: 'node C:\\tools\\print.js 66c3bc7220636166c3a9 6681722063616682 66fc7220636166e9',
      },
      { id: 'sources', shell: 'cmd', run: 'mkdir test\\sub\necho.>test\\a.test.js\necho.>test\\sub\\b.test.js' },
      {
        id: 'test',
        shell: 'cmd',
        tests: ['test/**/*.test.js'],
        retries: 1,
        run: 'node C:\\tools\\runner.js',
        reports: [
          { format: 'junit', file: 'out\\*.xml' },
          { format: 'lcov', file: 'out/lcov.info' },
        ],
        attach: ['test\\**', '${basedir}\\out\\lcov.info'],
      },
    ]);
    t.equal(phase, 'Succeeded');
    t.same(await lines('log'), ['für café', 'für café', 'für café', 'src\\main.c(3): warning']);
    const runs = (await lines('test')).filter((line) => line.startsWith('ran'));
    t.same(runs, ['ran test/a.test.js,test/sub/b.test.js', 'ran test/sub/b.test.js']);
    const filesOf = async (category) => (await get(`reports/${category}`)).items.map(({ file }) => file).sort();
    t.same(await filesOf('test'), ['test/a.test.js', 'test/sub/b.test.js']);
    t.same(await filesOf('coverage'), ['src/lib.js']);
    const attached = (await get('attachments')).items.map(({ name }) => name).sort();
    t.same(attached, ['lcov.info', 'test/a.test.js', 'test/sub/b.test.js']);
    t.match(await get('attachments/lcov.info'), '\r\nDA:1,1\r\n');
  });

  await t.test('excuses a script only if it has reached its last command', async (t) => {
    const stepOf = (id, more) => ({
      id,
      shell: 'cmd',
      onerror: 'continue',
      tests: ['*.test.js'],
      run: `if exist tried del tried\nnode C:\\tools\\runner.js${more}`,
      reports: [{ format: 'junit', file: 'out/tests.xml' }],
    });
    const steps = [{ id: 'sources', run: 'echo.>b.test.js' }, stepOf('whole', ''), stepOf('cut', '\necho more')];
    const { errors } = await build('excuses', steps, { expectedFailures: [{ test: 't.b', reason: 'Known' }] });
    t.notMatch(errors('whole').join(), 'stopped before its end');
    t.match(errors('cut').join(), 'stopped before its end');
  });

  await t.test('keeps caches', async (t) => {
    const cache = [{ paths: ['deps', '~\\AppData\\Local\\tool'] }];
    const first = await build('caches', [{ id: 'one', shell: 'cmd', cache, run: 'node C:\\tools\\install.js' }]);
    t.same((await first.lines('one')).slice(1), ['cold', 'cold']);
    const [home] = readdirSync(path.join(drive, 'users')).filter((name) => name !== 'Public');
    const isIdle = () => !readdirSync(work).some((name) => name.includes('build_'));
    for (const from of ["this slave's store", 'the master']) {
      await until('the build directory to go', isIdle);
      rmSync(path.join(drive, 'users', home, 'AppData/Local/tool'), { recursive: true });
      if (from === 'the master') rmSync(path.join(work, '.bitten-store'), { recursive: true });
      const { lines } = await outcomeOf(await master.force('caches'));
      t.matchOnly(await lines('one'), [`from ${from}`, `warm ${first.number}`, `warm ${first.number}`]);
    }
    await until('the build directory to go', isIdle);
    t.equal(slave.output().match(/Saved/g)?.length, 1, 'what has not changed is saved once');
  });

  await t.test('ends whole process trees', async (t) => {
    const portOf = (name) => Number(readFileSync(path.join(drive, 'ports', name), 'utf8'));
    const outcome = build('trees', [
      {
        id: 'leaves',
        shell: 'node',
        run: `process.argv.splice(1, 9, 'C:/tools/serve.js', 'left', 'leave');${TOOLS['serve.js']}`,
      },
      {
        id: 'hangs',
        shell: 'cmd',
        run: 'node C:\\tools\\serve.js hung\necho went on',
        timeout: '10s',
        onerror: 'continue',
      },
      {
        id: 'waits',
        shell: 'node',
        run: `console.log('waiting');setInterval(() => require('fs').existsSync('C:/go') && process.exit(), 20)`,
      },
    ]);
    await until('the server to listen', () => isListening(portOf('hung')));
    await until('the timeout to end the grandchild', async () => !(await isListening(portOf('hung'))));
    t.ok(await isListening(portOf('left')), 'what an earlier step has left goes on');
    writeFiles(drive, { go: '' });
    const { lines, errors } = await outcome;
    t.same([await lines('hangs'), errors('hangs')], [[], ['cmd timed out after 10 s and was killed']]);
    await until('the end of the build to end it', async () => !(await isListening(portOf('left'))));
  });

  t.notMatch(slave.output(), /Cannot|cache of .* is not/);
});
