/** A configuration's history in the blob store. Any replica reads it, and only the leader writes it. */
import type { Logger } from 'pino';
import { isConclusive, isTrusted, laneOf, type AdmittedBuild, type BuildStatus, type Commit } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf, splitKey } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import { messageOf } from '../../formats/errors.js';
import { hasTests } from '../../recipe/tests.js';
import { SourceError, type Repository } from '../../sources/repository.js';
import { KeyedSlots } from '../../sources/slots.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { commitGraphKey, seriesKey, seriesOfConfiguration } from '../../store/layout.js';
import { configurationKeyOf, type Stage } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import type { Recipes } from '../builds/recipes.js';
import { combinationsOf, matrixSizeOf } from '../builds/variables.js';
import type { Settings } from '../settings.js';
import { BuildResults } from './build-results.js';
import { chainFrom, graphWith, readGraph, writeGraph, type CommitGraph } from './commit-graph.js';
import { seriesOf, speaksForRevision, writesHistory } from './comparable.js';
import type { Unfinished } from './culprit.js';
import { evidenceOf, gather, Runs, type Evidence } from './evidence.js';
import { judge, type Given } from './judge.js';
import { applyJudgement, type Judged } from './judged-status.js';
import { joinBuckets } from './renames.js';
import { additionTo, headerWith, mergeAll } from './merge.js';
import { DamagedHistory, HISTORY_FORMAT, readHistory, writeHistory, type Header, type NameRecord } from './records.js';
import { hasFailures, isWorthKeeping, nodeOf, nodeOfBuild, type Run } from './run.js';
import { firstBatchOf, horizonFor, isOverfull, KEPT_RUNS, runsToDrop } from './window.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
}

/** One platform and combination of a configuration, which is `NAMESPACE/NAME`. */
export interface Series {
  configuration: string;
  platform: string;
  matrix?: Record<string, string>;
}

/** A series' stored history, and the finished builds that it lacks, oldest first. */
interface Opened {
  header: Header;
  lines: AsyncIterable<string[]>;
  missing: AdmittedBuild[];
}

/** A judgement, with all that it was worked out from. */
export interface JudgedRun extends Judged {
  run: Run;
  given: Given;
}

/** In place of a digest: the judgement rests on a build that had not ended yet. */
export const PROVISIONAL = 'provisional';
const REVISED_TWINS = 5;
/** Of a fork's pull request or a try: enough to see a flake, and a test that fails every time. */
const UNRECORDED_RUNS = 5;
const REMEMBERED_GRAPHS = 100;

export const seriesOfBuild = (build: Pick<AdmittedBuild, 'metadata' | 'spec'>): Series => ({
  configuration: configurationKeyOf(build),
  platform: build.spec.platform ?? '',
  matrix: build.spec.matrix,
});

const fileOf = (series: Series): string => digest(seriesOf(series), 16);
const blobOf = (series: Series): string => seriesKey(...splitKey(series.configuration), fileOf(series));

async function* noLines(): AsyncIterable<string[]> {}

export class History {
  readonly #graphs = new Map<string, CommitGraph>();
  readonly #writing = new KeyedSlots(1);

  constructor(private readonly parts: Parts) {}

  buildsOf(series: Series, ...stages: Stage[]): AdmittedBuild[] {
    const key = seriesOf(series);
    const builds = this.parts.builds.index.of(series.configuration, ...stages);
    return builds.filter(({ spec }) => spec.platform === series.platform && seriesOf(spec) === key);
  }

  /** Those that the configuration has now, and those of its builds. */
  seriesOf(configuration: BuildConfiguration): Series[] {
    const key = keyOf(configuration);
    const isValid = matrixSizeOf(configuration.spec) <= this.parts.settings.limits.matrixSize;
    const declared = ((isValid && configuration.spec.platforms) || []).flatMap((platform) =>
      combinationsOf(configuration.spec, platform).map((matrix) => ({ configuration: key, platform, matrix })),
    );
    const all = [...declared, ...this.parts.builds.index.of(key, 'finished').map(seriesOfBuild)];
    return [...new Map(all.map((series) => [seriesOf(series), series])).values()];
  }

  /** `ending` is a build that is about to be written as finished, or one that must be in it however old it is. */
  evidenceOf(series: Series, ending?: AdmittedBuild, also?: string[]): Promise<Evidence> {
    return this.#open(series, async ({ header, lines, missing }) => {
      const builds = missing.filter(({ status }) => status.number !== ending?.status.number);
      if (ending && !header.runs.some(({ number }) => number === ending.status.number))
        builds.push(...this.#unrecordedBeside(ending), ending);
      const gathered = await gather(header, lines, this.#resultsOf(builds), also);
      if (gathered.lacking.length > 0 && !also) return this.evidenceOf(series, ending, gathered.lacking);
      return evidenceOf(await this.#runsOf(series, gathered.header), gathered.header.steps, gathered.records);
    });
  }

  /** The builds whose results are still to come. */
  unfinishedOf(series: Series): Unfinished[] {
    return this.buildsOf(series, 'pending', 'running')
      .filter(speaksForRevision)
      .map((build) => ({
        node: nodeOfBuild(build),
        number: build.status.number,
        running: build.status.phase === 'Running',
      }));
  }

  /** What the evidence says of a finished build now. */
  async judge(build: AdmittedBuild): Promise<JudgedRun> {
    const series = seriesOfBuild(build);
    const { number } = build.status;
    // Before the evidence, so that a build which ends in between is not missing from both.
    const unfinished = this.unfinishedOf(series).filter((other) => other.number !== number);
    const given = { bisect: this.#configurationOf(series)?.spec.bisect === true, unfinished };
    const evidence = await this.evidenceOf(series, build);
    const run = evidence.runs.all.find((each) => each.number === number);
    if (!run) throw new Error(`Build ${number} is not in its own evidence`);
    return { evidence, run, given, judgement: judge(evidence, run, given) };
  }

  /**
   * Marks the tests of earlier builds with the same inputs, which a build that is about to end may have shown to be
   * flaky. Whoever sees it end then sees that too. The leader has the last word, once it has ended.
   */
  async reviseTwins(ending: AdmittedBuild, { evidence, run: own, given }: JudgedRun): Promise<void> {
    if (ending.spec.shard) return;
    const twins = evidence.runs
      .at(own.node)
      .filter((run) => run !== own && run.setup === own.setup && run.unrecorded === own.unrecorded);
    for (const run of twins.filter(hasFailures).slice(-REVISED_TWINS)) {
      const twin = this.parts.builds.index.byNumber(ending.metadata.namespace, run.number);
      const judgement = judge(evidence, run, given);
      const hasFlaked = [...judgement.verdicts.values()].some(({ verdict }) => verdict === 'flaky');
      if (!twin || !hasFlaked || judgement.digest === twin.status.judgement) continue;
      const apply = await this.apply(twin, { evidence, judgement });
      await this.parts.builds.change(twin, ({ status }) => ({ ...apply(status), judgement: PROVISIONAL }));
    }
  }

  /** The steps of a build that can run only some of their files, which is of use to its searches. */
  async divisibleStepsOf({ metadata, status }: AdmittedBuild): Promise<Set<string>> {
    const recipe = await this.parts.recipes.load(metadata.namespace, status.recipe?.digest ?? 'none');
    return new Set(recipe?.steps.filter(hasTests).map(({ id }) => id));
  }

  /** Stores a build's verdicts, and gives what puts the judgement into its status. */
  apply(build: AdmittedBuild, judged: Judged): Promise<(status: BuildStatus) => BuildStatus> {
    return applyJudgement(this.parts, build, judged);
  }

  /** Calls `use` with every test of the series, a bucket at a time, those of builds not yet recorded too. */
  readTests<T>(
    series: Series,
    use: (runs: Runs, header: Header, buckets: AsyncIterable<NameRecord[]>) => Promise<T>,
  ): Promise<T> {
    return this.#open(series, async ({ header, lines, missing }) => {
      const addition = additionTo(header, this.#resultsOf(missing));
      const buckets = await mergeAll(lines, addition);
      const merged = headerWith(header, addition);
      return use(await this.#runsOf(series, merged), merged, joinBuckets(merged, buckets));
    });
  }

  /** Adds the finished builds that the stored history lacks. From then on their Builds can be deleted. */
  record(series: Series): Promise<void> {
    const addSome = async ({ header, lines, missing }: Opened): Promise<boolean> => {
      const batch = firstBatchOf(missing);
      if (batch.length === 0) return false;
      const horizon = isOverfull(header) ? horizonFor(header) : header.horizon;
      const watched = this.#configurationOf(series)?.status?.queued?.branches.map(({ name }) => name) ?? [''];
      const dropped = isOverfull(header) ? runsToDrop(await this.evidenceOf(series), horizon, watched) : undefined;
      const addition = additionTo(header, this.#resultsOf(batch), dropped);
      const buckets = await mergeAll(lines, addition);
      await writeHistory(
        this.parts.blobs,
        blobOf(series),
        { ...headerWith(header, addition, dropped), horizon },
        buckets,
      );
      return batch.length < missing.length;
    };
    return this.#writing.run(blobOf(series), async () => {
      while (await this.#open(series, addSome));
    });
  }

  /** Removes the history of platforms and combinations that a configuration neither has nor keeps builds of. */
  async removeUnused(configuration: BuildConfiguration): Promise<void> {
    const { namespace, name } = configuration.metadata;
    const stored = await this.parts.blobs.list(seriesOfConfiguration(namespace, name));
    const used = new Set(this.seriesOf(configuration).map(fileOf));
    for (const file of stored.filter((each) => !used.has(each)))
      await this.parts.blobs.remove(seriesKey(namespace, name, file));
  }

  /** Notes what came before a revision that is about to be built, and gives the graph with it. */
  learnAncestry(configuration: string, repository: Repository, branch: string, commit: Commit): Promise<CommitGraph> {
    const node = nodeOf(branch, commit.revision);
    const learn = async (): Promise<CommitGraph> => {
      const known = await this.#graphOf(configuration, node);
      if (known.has(node)) return known;
      const graph = graphWith(known, branch, await chainFrom(repository, known, branch, commit));
      await writeGraph(this.parts.blobs, commitGraphKey(...splitKey(configuration)), graph);
      return this.#remember(configuration, graph);
    };
    return this.#writing.run(configuration, learn).catch((error: unknown) => {
      if (error instanceof SourceError) throw error;
      // The next revision's walk makes up for it, and the build will say what is wrong with the blob store.
      this.parts.log.warn({ configuration, error: messageOf(error) }, "Could not store a revision's ancestry");
      return new Map();
    });
  }

  #configurationOf({ configuration }: Series): BuildConfiguration | undefined {
    return this.parts.cache.get('BuildConfiguration', configuration);
  }

  /** What the history lacks of an untrusted build's own pull request or patch: its last earlier builds and twins. */
  #unrecordedBeside(build: AdmittedBuild): AdmittedBuild[] {
    if (isTrusted(build)) return [];
    const [lane, node] = [laneOf(build.spec), nodeOfBuild(build)];
    const others = this.buildsOf(seriesOfBuild(build), 'finished')
      .filter((other) => laneOf(other.spec) === lane && !isTrusted(other) && !other.spec.shard && isConclusive(other))
      .filter((other) => other.status.number < build.status.number || nodeOfBuild(other) === node)
      .filter((other) => other.status.number !== build.status.number);
    return others.sort((a, b) => a.status.number - b.status.number).slice(-UNRECORDED_RUNS);
  }

  #resultsOf(builds: AdmittedBuild[]): BuildResults[] {
    return builds.map((build) => new BuildResults(this.parts, build));
  }

  /** A damaged history is begun anew from the builds that are kept, as no build could end otherwise. */
  async #open<T>(series: Series, use: (opened: Opened) => Promise<T>): Promise<T> {
    const { platform, matrix } = series;
    // Before the blob, so that a build which is recorded and deleted in between is not missing from both.
    const finished = this.buildsOf(series, 'finished').filter(isWorthKeeping).filter(writesHistory);
    const opened = (stored: Header | undefined, lines: AsyncIterable<string[]>): Opened => {
      const header = stored ?? { format: HISTORY_FORMAT, platform, matrix, horizon: 0, runs: [], steps: [] };
      const recorded = new Set(header.runs.map(({ number }) => number));
      const missing = finished
        .filter(({ status: { number } }) => number > header.horizon && !recorded.has(number))
        .sort((a, b) => a.status.number - b.status.number);
      const horizon = missing.at(-KEPT_RUNS - 1)?.status.number ?? header.horizon;
      return { header: { ...header, horizon }, lines, missing: missing.slice(-KEPT_RUNS) };
    };
    try {
      return await readHistory(this.parts.blobs, blobOf(series), ({ header, lines }) => use(opened(header, lines)));
    } catch (error) {
      if (!(error instanceof DamagedHistory)) throw error;
      this.parts.log.warn({ blob: blobOf(series), error: error.message }, 'A damaged history is begun anew');
      return use(opened(undefined, noLines()));
    }
  }

  async #runsOf(series: Series, { runs }: Header): Promise<Runs> {
    const nodes = runs
      .filter(({ commit, base }) => commit && base?.node !== '')
      .map(({ node, base }) => base?.node ?? node);
    const graph = nodes.length > 0 ? await this.#graphOf(series.configuration, ...nodes.slice(-20)) : new Map();
    return new Runs(runs, graph, this.#configurationOf(series)?.status?.queued?.branches[0]?.name);
  }

  /** Nodes never change, so the graph is read again only when one is missing, which another replica may have added. */
  async #graphOf(configuration: string, ...nodes: string[]): Promise<CommitGraph> {
    const known = this.#graphs.get(configuration);
    if (known && nodes.every((node) => known.has(node))) return known;
    const stored = await readGraph(this.parts.blobs, commitGraphKey(...splitKey(configuration))).catch(
      (error: unknown) => {
        if (error instanceof DamagedHistory) return new Map() as CommitGraph;
        throw error;
      },
    );
    // This replica may have learned of more while it was reading.
    const newer = this.#graphs.get(configuration);
    return this.#remember(configuration, newer === known ? stored : new Map([...stored, ...(newer ?? [])]));
  }

  #remember(configuration: string, graph: CommitGraph): CommitGraph {
    this.#graphs.delete(configuration);
    this.#graphs.set(configuration, graph);
    if (this.#graphs.size > REMEMBERED_GRAPHS) this.#graphs.delete(this.#graphs.keys().next().value as string);
    return graph;
  }
}
