/** A repository whose commits say which tests fail, and a peer that builds it accordingly. */
import { serve } from './master.js';
import { xml } from './pages.js';
import { Peer } from './peer.js';
import { gitRepository } from './repository.js';
import { configuration, plainRecipe, platform, sourceOf } from './resources.js';

/** `twin` is in two suites, and fails only in the second. */
const TESTS = [
  ['old', 0.01],
  ['fresh', 0.02],
  ['shaky', 0.03],
  ['slow', 12],
  ['twin', 0.04, 'unit'],
  ['twin', 0.05, 'system'],
];

function resultOf(failing) {
  const items = TESTS.map(([name, duration, suite = 'unit']) => {
    const fails = failing.includes(name) && (name !== 'twin' || suite === 'system');
    const fields = `fixture="sums" name="${name}" suite="${suite}" duration="${duration}"`;
    return `<test ${fields} status="${fails ? 'failure' : 'success'}">${fails ? `<traceback>${xml(`Bad ${name}`)}</traceback>` : ''}</test>`;
  });
  return [failing.length > 0 ? 'failure' : 'success', `<report category="test">${items.join('')}</report>`];
}

/** Its first commit has been built, and passed. */
export async function story(t, spec = {}) {
  const repository = gitRepository();
  const first = repository.commit(undefined, { message: 'Begin' });
  repository.git('checkout', '-qb', 'work');
  const failures = new Map();
  const resources = (more) => configuration({ source: sourceOf(repository, { branches: ['main'] }), ...spec, ...more });
  const master = await serve(t, [plainRecipe(), platform(), resources()]);
  const peer = new Peer(master);
  const told = {
    ...{ master, repository, first },
    reconfigure: (more) => master.apply(resources(more)),
    /** It is not on main until `push`. */
    commit(message, author, failing = []) {
      const revision = repository.commit(undefined, { message, author: `${author} <someone@example.org>` });
      failures.set(revision, failing);
      return revision;
    },
    push: () => repository.git('branch', '-f', 'main', 'work'),
    /** Runs the next build. The tests that are named fail besides those of its revision. */
    run: (...also) => peer.run(({ revision }) => resultOf([...(failures.get(revision) ?? []), ...also])),
    /** Runs whatever is queued until no cause of this build is searched for, and gives it as it then is. */
    search: (build) =>
      master.until('the search to end', async () => {
        if ((await peer.poll()).status === 201) {
          const [, revision] = /revision="(\w+)"/.exec((await peer.send('GET', peer.location)).text);
          await peer.result('one', ...resultOf(failures.get(revision) ?? []));
        }
        const current = await master.ended(build);
        return current.status.causes.every(({ state }) => state !== 'searching') && current;
      }),
  };
  await told.run();
  return told;
}

export const short = (revision) => revision.slice(0, 10);
