import t from 'tap';
import { namespaceOf } from '#src/recipe/namespaces.js';
import { checkOut } from '../support/checkout.js';
import { serve } from '../support/master.js';
import { svnRepository } from '../support/other-repositories.js';
import { configuration, platform, recipe } from '../support/resources.js';
import { needs } from '../support/tools.js';

const FILE = 'ü@2x.png';

t.test('Subversion takes any path, whatever the locale', needs('svn', 'svnadmin', 'svnmucc'), async (t) => {
  const { url, change, put } = svnRepository();
  const names = ['a@b', 'é x', 'b', 'b/r@2', 'b/p%2520q', 'gone'];
  const first = change(...names.flatMap((name) => ['mkdir', name, ...put(`${name}/${FILE}`, 'one')]));
  change('rm', 'gone', ...put(`a@b/${FILE}`, 'two'));
  const run = (command, attributes, more) =>
    checkOut({ type: 'svn', url, revision: first }, { command, attributes, env: { LANG: 'xx_XX.UTF-8' }, ...more });

  t.equal((await run('bitten:checkout', {}, { env: { LC_ALL: 'C' } })).read(`é x/${FILE}`), 'one');
  for (const command of ['svn:checkout', 'svn:export']) {
    for (const [place, content] of [
      [{ path: 'a@b' }, 'two'],
      [{ path: 'a@b/', revision: first }, 'one'],
      [{ path: `a@b@${first}` }, 'one'],
      [{ path: 'é x' }, 'one'],
      [{ path: 'gone', revision: first }, 'one'],
    ]) {
      const result = await run(command, { url, dir: 'w@1', ...place });
      t.same([result.message, result.read(`w@1/${FILE}`)], ['', content], `${command} ${JSON.stringify(place)}`);
      t.notMatch(result.log, 'svn: E');
    }
    t.match(await run(command, { url, path: 'never', revision: first }), { verdict: 'failed', log: /never/ });
  }
  const { dir } = await run('svn:checkout', { url, path: 'a@b', revision: first, dir: 'w@1' });
  t.equal((await run('svn:update', { dir: 'w@1' }, { dir })).read(`w@1/${FILE}`), 'two');

  const check = `<sh:exec executable="test" args="-e a/${FILE} -a -e b/${FILE}"/>`;
  const xml = `<build ${['svn', 'sh', 'bitten'].map((name) => `xmlns:${name}="${namespaceOf(name)}"`).join(' ')}>
    <step id="get"><bitten:checkout dir="a"/><svn:export url="\${repository_url}" revision="\${revision}" dir="b"/>${check}</step>
  </build>`;
  const source = { type: 'svn', url, branches: ['b/*'] };
  const master = await serve(t, [platform(), recipe(xml), configuration({ source })], { slaves: 1 });
  for (const branch of ['b/r@2', 'b/p%20q'])
    t.match((await master.ended(await master.build(({ spec }) => spec.branch === branch))).status, {
      phase: 'Succeeded',
    });
});
