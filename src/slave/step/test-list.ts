/** `bitten:tests`. */
import { randomUUID } from 'node:crypto';
import { rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { plural } from '../../formats/clip.js';
import { splitArguments } from '../../recipe/arguments.js';
import type { Command } from '../plugin.js';
import type { RunningBuild } from '../runtime/build.js';
import { findTestFiles } from '../tests/find.js';
import { TestLocator } from '../tests/locate.js';
import { FileTally } from '../tests/tally.js';
import type { StepRecord } from './record.js';

/** The test files that a step is to run here, and the file that lists them. */
export class TestList {
  readonly locator: TestLocator;
  /** Of the run that is under way, or was the last. */
  tally: FileTally;
  readonly #file: string;
  readonly #began = performance.now();
  #noted = false;

  constructor(
    private readonly build: RunningBuild,
    private readonly record: StepRecord,
    readonly files: readonly string[],
    dir: string,
  ) {
    this.locator = new TestLocator(files, dir);
    this.tally = new FileTally(files, this.locator);
    this.#file = path.join(build.slave.workDir, `.tests-${randomUUID()}`);
  }

  /** Lists files for the next run. */
  async offer(files: readonly string[]): Promise<void> {
    this.tally = new FileTally(files, this.locator);
    await writeFile(this.#file, files.map((file) => `${file}\n`).join(''));
    this.record.environment.set('BITTEN_TESTS', this.#file);
  }

  /** Tells the master how the first run went. A retry runs other files, and on a warm machine. */
  async noteRun(brokeOff: boolean): Promise<void> {
    if (this.#noted || this.files.length === 0 || this.record.inTrouble) return;
    this.#noted = true;
    const seconds = brokeOff ? undefined : (performance.now() - this.#began) / 1000;
    await this.build.inputs.tests?.note({ step: this.record.step, seconds, files: this.tally.results() });
  }

  close(): Promise<void> {
    return rm(this.#file, { force: true });
  }
}

export const testsCommand = (build: RunningBuild, record: StepRecord, onList: (list: TestList) => void): Command => ({
  required: ['files'],
  optional: ['dir'],
  async run({ files: globs = '', dir = '' }, context) {
    if (record.onTest) throw new Error('a step can have only one list of tests');
    const root = context.resolve(dir);
    const all = await findTestFiles(splitArguments(globs), root);
    const query = { step: record.step, dir: path.relative(build.baseDir, root).split(path.sep).join('/'), files: all };
    const files = (await build.inputs.tests?.choose(query)) ?? all;
    const total = plural(all.length, 'test file');
    record.idle = files.length === 0;
    if (record.idle) context.log('info', `Other shards run the ${total}, so this step has nothing to do here`);
    else if (files.length < all.length) context.log('info', `Running ${files.length} of ${total}`);
    const list = new TestList(build, record, files, root);
    record.onTest = (item) => list.tally.add(item);
    onList(list);
    await list.offer(files);
  },
});
