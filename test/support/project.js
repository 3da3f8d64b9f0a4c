/** A real repository whose tests are played, so that a test decides what each build reports, and when it ends. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Peer, testReport } from './peer.js';
import { gitRepository } from './repository.js';
import { configuration, plainRecipe, platform, sourceOf } from './resources.js';

const attributesIn = (tag) => Object.fromEntries([...tag.matchAll(/([\w:.-]+)="([^"]*)"/g)].map(([, ...pair]) => pair));

/** The result of a step that runs tests, from `{name: whether it passes}`. */
export function testResult(tests) {
  const statuses = Object.entries(tests).map(([name, passes]) => [`s.${name}`, passes ? 'success' : 'failure']);
  return [Object.values(tests).every(Boolean) ? 'success' : 'failure', testReport(Object.fromEntries(statuses))];
}

/**
 * Asks once for a build, as the original slave does, and gives its variables and `run`. That reports on each step what
 * `resultOf` gives for its id, and stops after a failure unless the recipe says otherwise.
 */
export async function takeJob(master, name) {
  const peer = new Peer(master, { name });
  if ((await peer.poll()).status !== 201) return undefined;
  const { text } = await peer.send('GET', peer.location);
  const steps = [...text.matchAll(/<step([^>]*)>/g)].map(([, tag]) => attributesIn(tag));
  const root = attributesIn(/<build([^>]*)>/.exec(text)[1]);
  async function run(resultOf) {
    for (const { id, onerror = root.onerror ?? 'fail' } of steps) {
      const [status, content] = resultOf(id);
      const answer = await peer.result(id, status, content);
      if (answer.status !== 201) throw new Error(`The result of ${id} got ${answer.status}: ${answer.text}`);
      if (status === 'failure' && onerror === 'fail') return;
    }
  }
  return { ...root, peer, steps: steps.map(({ id }) => id), run };
}

/** The recipe that projects use: `test` runs the tests, and the other steps only pass or fail. */
export const projectRecipe = () => plainRecipe(['compile', 'test', 'package']);

class Project {
  repository = gitRepository();
  /** What is true of each revision: `{compile, package, a, b, …}`, each `false` where it is broken. */
  states = new Map();
  /** Changes a revision's state for one build, given that build's variables. */
  interfere = () => ({});

  constructor(master, name) {
    Object.assign(this, { master, name });
    this.repository.git('checkout', '-qb', 'work');
  }

  /** Commits without pushing. `changes` are to the state. */
  commit(changes = {}, { files, ...options } = {}) {
    const before = this.states.size > 0 ? this.states.get(this.repository.git('rev-parse', 'HEAD')) : {};
    const revision = this.repository.commit(files, options);
    this.states.set(revision, { ...before, ...changes });
    return revision;
  }

  push(branch = 'main') {
    this.repository.git('update-ref', `refs/heads/${branch}`, 'HEAD');
  }

  /** Commits and pushes, and gives the build once it has ended. */
  async build(changes, { branch, ...options } = {}) {
    const revision = this.commit(changes, options);
    this.push(branch);
    return this.runUntil(revision);
  }

  take() {
    return this.master.until('a build', () => takeJob(this.master, this.name));
  }

  /** Reports on all of a build's steps. `changes` are to its revision's state, for this build alone. */
  report(job, changes) {
    const state = { ...this.states.get(job.revision), ...this.interfere(job), ...changes };
    const { compile = true, package: packs = true, ...tests } = state;
    const plain = (passes) => [passes ? 'success' : 'failure'];
    return job.run((id) => (id === 'test' ? testResult(tests) : plain(id === 'compile' ? compile : packs)));
  }

  async finish(job, changes) {
    await this.report(job, changes);
    return this.master.ended(job.build);
  }

  /** Runs builds until one of this revision that no search has made, and gives that. */
  async runUntil(revision) {
    await this.master.build(
      ({ spec, status }) =>
        spec.revision === revision && status.phase === 'Pending' && !status.held && spec.trigger !== 'bisect',
      this.name,
    );
    for (;;) {
      const job = await this.take();
      const build = await this.finish(job);
      if (job.revision === revision && !job.bisect) return build;
    }
  }

  async force(json, changes) {
    await this.master.force(this.name, json);
    const job = await this.take();
    return { ...(await this.finish(job, changes)), job };
  }

  builds(filter = () => true) {
    return this.master.builds(filter, this.name);
  }

  searchBuilds() {
    return this.builds(({ spec }) => spec.trigger === 'bisect');
  }

  /** Runs builds until none waits and no search goes on. */
  settle() {
    const isOpen = ({ status }) => !status.finishedAt || status.causes?.some(({ state }) => state === 'searching');
    return this.master.until('the searches to end', async () => {
      for (let job; (job = await takeJob(this.master, this.name)); await sleep(20)) await this.report(job);
      return (await this.builds(isOpen)).length === 0;
    });
  }

  /** A build's status once `check` holds for it. */
  statusOf({ metadata }, check = () => true) {
    return this.master.until(`a status for ${check}`, async () => {
      const { status } = await this.master.api(`builds/${metadata.name}`);
      return check(status)
        ? status
        : Promise.reject(new Error(JSON.stringify([status.causes, status.reports?.test?.items])));
    });
  }
}

/** A project with a platform and a configuration of its name. Its first commit, with the tests `a` and `b`, is built. */
export async function project(master, name, { source, ...spec } = {}, first = { a: true, b: true }) {
  const made = new Project(master, name);
  made.first = made.commit(first, { files: { 'app/README': '' } });
  made.push();
  made.resource = configuration(
    {
      source: sourceOf(made.repository, { branches: ['main', 'topic'], ...source }),
      platforms: [name],
      bisect: true,
      ...spec,
    },
    name,
  );
  await master.apply(platform(name, { name: `${name}$` }), made.resource);
  await made.runUntil(made.first);
  return made;
}

/** The tests of a status that have a verdict, by name. */
export const verdictsIn = ({ reports }) =>
  Object.fromEntries(
    reports.test.items.flatMap(({ name, verdict, since, culprit }) =>
      verdict ? [[name, JSON.parse(JSON.stringify({ verdict, since, culprit }))]] : [],
    ),
  );
