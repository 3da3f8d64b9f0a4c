import t from 'tap';
import { gitRepository } from '../support/repository.js';
import { refresh, revisions, sourcesFor } from '../support/sources.js';

// Git gives up a walk after five commits that are older than what it looks for.
const origin = gitRepository();
let count = 0;
const commitsOf = (years, file) =>
  years.map((year) => origin.commit({ [file]: String(++count) }, { date: `${year}-01-01T00:00:00Z` }));
const past = [2009, 2008, 2007, 2006, 2005, 2004, 2003, 2002, 2001];
const early = commitsOf([2030, 2031, 2032], 'lib/a');
origin.git('checkout', '-qb', 'side');
const side = commitsOf(past, 'side');
origin.git('checkout', '-q', 'main');
const late = commitsOf(past, 'lib/a');
const repository = sourcesFor(t).open({ url: origin.dir });
await refresh(repository);

await t.test('every revision is found', async (t) => {
  for (const [index, revision] of [...early, ...late].entries())
    t.match(await repository.resolve(revision), { revision, position: index + 1 });
});

for (const path of [undefined, 'lib']) {
  await t.test(`history follows parents, ${path ? 'with' : 'without'} a path`, async (t) => {
    for (const [what, query, expected] of [
      ['max on the branch', { max: early[1], limit: 1 }, [early[1]]],
      ['max beside it', { max: side.at(-1) }, early],
      ['max beyond its head', { head: early[2], max: late.at(-1) }, early],
      ['after on the branch', { after: late[6] }, late.slice(7)],
      ['after beside it', { after: side.at(-1) }, late],
      ['after beyond its head', { head: early[2], after: late.at(-1) }, []],
      ['min on the branch', { min: early[2] }, [early[2], ...late]],
      ['min beside it', { min: side.at(-1) }, late],
      ['min beyond its head', { head: early[2], min: late.at(-1) }, []],
    ]) {
      t.same(await revisions(repository, { head: 'main', path, ...query }), expected.toReversed(), what);
    }
  });
}
