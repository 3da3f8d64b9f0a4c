/** Plays seeded histories with known causes against a real master, and counts whom it blames. */
import { setTimeout as sleep } from 'node:timers/promises';
import { randomFrom } from '../test/faults/random.js';
import { serve } from '../test/support/master.js';
import { projectRecipe, takeJob, testResult } from '../test/support/project.js';
import { configuration, platform, sourceOf } from '../test/support/resources.js';
import { json } from './client.js';
import { figure, printTable, scoped, verdict } from './measure.js';
import { FLAKE_RATES, historyFrom, pushableRepository, TESTS } from './seeded-history.js';

/** How often a push's build is still running when the next push comes, and how often a search is left to wait. */
const [OVERTAKEN, LEFT_WAITING] = [0.2, 0.3];
const SLAVES = 3;

class Game {
  named = new Set();
  seen = new Set();
  extra = 0;
  running = [];
  outage = undefined;

  constructor(master, commits, random) {
    Object.assign(this, { master, random, commits: new Map(commits.map((commit) => [commit.revision, commit])) });
  }

  /** Notes every culprit that the newest builds name, and says whether a search goes on. */
  async look(limit = 60) {
    const route = `${this.master.url}/api/v1/namespaces/default/builds?order=newest&brief=true&phase=Failed&limit=${limit}`;
    const causes = (await json(route)).items.flatMap(({ status }) => status.causes ?? []);
    for (const { culprit, failures } of causes) {
      if (!culprit || this.named.has(culprit.revision)) continue;
      this.named.add(culprit.revision);
      if (!this.commits.get(culprit.revision).guilty) await this.showMistake(culprit, failures[0]);
    }
    return causes.some(({ state }) => state === 'searching');
  }

  /** Prints the results that made an innocent commit a culprit. */
  async showMistake({ position }, id) {
    const { items } = await this.master.api(`buildconfigurations/main/tests?id=${encodeURIComponent(id)}`);
    const revisions = [...this.commits.keys()];
    const results = items[0]?.history
      .slice(0, 20)
      .reverse()
      .map(({ revision, status, search }) => `${revisions.indexOf(revision) + 1}${search ? '?' : ''} ${status}`);
    console.log(
      `Commit ${position} was blamed for ${id}, in ${this.outage ? `an outage of ${this.outage}` : 'no outage'}: ${results?.join(', ')}`,
    );
  }

  async finish(job) {
    const { broken, doesNotCompile } = this.commits.get(job.revision);
    const passes = (name) => !broken.has(name) && name !== this.outage && this.random() >= (FLAKE_RATES[name] ?? 0);
    await job.run((id) => {
      if (id === 'test') return testResult(Object.fromEntries(TESTS.map((name) => [name, passes(name)])));
      return [id === 'compile' && doesNotCompile ? 'failure' : 'success'];
    });
    if (job.bisect) this.extra++;
    else for (const { revision } of doesNotCompile ? [doesNotCompile] : broken.values()) this.seen.add(revision);
    await this.look();
  }

  /** Search builds that come before the head's are run at once. */
  async takeHead({ revision }) {
    for (;;) {
      const job = await takeJob(this.master, 'slave');
      if (job?.revision === revision && !job.bisect) return this.running.push(job);
      await (job ? this.finish(job) : sleep(10));
    }
  }

  async search(limit) {
    // A search may be waiting for one of the builds that are kept running.
    for (let idle = 0; (await this.look(limit)) && (this.running.length === 0 || idle < 10);) {
      const job = await takeJob(this.master, 'slave');
      idle = job ? 0 : idle + 1;
      if (idle > 3000) throw new Error('A search does not end');
      await (job ? this.finish(job) : sleep(10));
    }
  }

  async endSome(all) {
    while (this.running.length > 0 && (all || this.running.length >= SLAVES || this.random() >= OVERTAKEN))
      await this.finish(this.running.splice(this.random.between(0, this.running.length - 1), 1)[0]);
  }
}

function play(seed, count) {
  return scoped(async (scope) => {
    const { commits, pushes } = historyFrom(randomFrom('history', seed), count);
    const { repository, push } = pushableRepository(commits);
    push(commits[0]);
    const source = sourceOf(repository, { branches: ['main'], pollInterval: '50ms' });
    const master = await serve(scope, [platform(), projectRecipe(), configuration({ source, bisect: true })]);
    const game = new Game(master, commits, randomFrom('chance', seed));
    await game.takeHead(commits[0]);
    await game.endSome(true);
    for (const { head, outage } of pushes) {
      game.outage = outage;
      push(head);
      await game.takeHead(head);
      await game.endSome(false);
      if (game.random() >= LEFT_WAITING) await game.search();
    }
    await game.endSome(true);
    await game.search(1000);
    const guilty = new Set(commits.filter((commit) => commit.guilty).map(({ revision }) => revision));
    const [named, seen] = [[...game.named], [...game.seen]];
    const missed = seen.filter((revision) => !game.named.has(revision));
    return {
      named: named.length,
      innocent: named.filter((revision) => !guilty.has(revision)).length,
      seen: seen.length,
      missed: missed.length,
      hidden: missed.filter((revision) => game.commits.get(revision).hidden).length,
      extra: game.extra,
    };
  });
}

export async function culprits({ quick, seeds = [1] }) {
  const pushes = quick ? 20 : 1000;
  const rows = [];
  for (const seed of seeds) {
    const { named, innocent, seen, missed, hidden, extra } = await play(seed, pushes);
    rows.push(
      [
        `Seed ${seed}: commits ever named that are innocent, %`,
        `${innocent} of ${named}`,
        ...verdict((100 * innocent) / named || 0, { atMost: 1 }),
      ],
      [
        'Breaks seen at a head whose commit is named, %',
        `${seen - missed} of ${seen}; ${hidden} of the rest lie beside a commit that does not compile`,
        ...verdict((100 * (seen - missed)) / seen || 0, { atLeast: 95 }),
      ],
      ['Extra builds a push', `${extra.toLocaleString('en')} in all`, ...verdict(extra / pushes, { atMost: 2 })],
    );
  }
  printTable([`With bisect, over ${figure(pushes)} pushes`, 'Counted', 'Figure', 'Target'], rows);
}
