import { messageOf } from '../../formats/errors.js';
import { writeReport } from '../../protocol/result-writer.js';
import { toolOf } from '../../recipe/namespaces.js';
import type { RecipeCommand, Step } from '../../recipe/parse.js';
import { ExitError } from '../exit.js';
import type { Attributes, Command } from '../plugin.js';
import { hasBrokenOff } from '../retry/choose.js';
import type { RunningBuild } from '../runtime/build.js';
import { fullDiskOf } from '../runtime/fitness.js';
import { unlessAborted } from '../waiting.js';
import { collectAttachments } from './attachments.js';
import { createContext } from './context.js';
import type { StepRecord } from './record.js';
import { Retrier, retryCommand } from './retry.js';
import { testsCommand, type TestList } from './test-list.js';

const isOurs = (call: RecipeCommand, name: string) => toolOf(call.namespace) === 'bitten' && call.name === name;
const isGivenUp = (build: RunningBuild, record: StepRecord) => record.inTrouble && build.inputs.retried === true;

/** By its name, as a plugin cannot import the class. A request to the master that was given up is trouble too. */
const isTrouble = (error: unknown): boolean =>
  error instanceof ExitError || (error instanceof Error && error.name === 'InfrastructureError');

/**
 * Runs a step's commands, also after one has failed, unless that was its `bitten:checkout` or the build will be tried again.
 * Throws only when the build is aborted.
 */
export async function runStep(step: Step, build: RunningBuild, record: StepRecord): Promise<void> {
  const started = performance.now();
  build.inputs.signal.throwIfAborted();
  await new Commands(build, record).runAll(step.commands);
  if (!isGivenUp(build, record)) await collectAttachments(build, record);
  if (record.failed) blameFullDisk(build, record);
  record.duration = (performance.now() - started) / 1000;
  if (!build.slave.options.dumpReports) return;
  for (const report of record.reports.list()) {
    for (const xml of writeReport(report)) process.stdout.write(xml);
    process.stdout.write('\n');
  }
}

/** Runs a step's commands in turn. `bitten:tests` and `bitten:retry` decide whether, and how often, those after them run. */
class Commands {
  #list?: TestList;

  constructor(
    private readonly build: RunningBuild,
    private readonly record: StepRecord,
  ) {}

  async runAll(calls: readonly RecipeCommand[]): Promise<void> {
    try {
      await this.#run(calls);
      await this.#list?.noteRun(hasBrokenOff(this.record.errors));
    } catch (error) {
      this.build.inputs.signal.throwIfAborted();
      this.record.error(messageOf(error), isTrouble(error) ? 'infrastructure' : 'other');
    } finally {
      await this.#list?.close();
    }
  }

  async #run(calls: readonly RecipeCommand[]): Promise<void> {
    const { build, record } = this;
    for (const [index, call] of calls.entries()) {
      const errors = record.errors.length;
      let retries = 0;
      const own = isOurs(call, 'tests')
        ? testsCommand(build, record, (list) => (this.#list = list))
        : isOurs(call, 'retry')
          ? retryCommand(record, (times) => (retries = times))
          : undefined;
      await runCommand(call, build, record, own);
      const failed = record.errors.length > errors;
      // At once, as a later command may clear up.
      if (failed) blameFullDisk(build, record);
      // Given no file, most runners would run them all.
      if (isOurs(call, 'tests') && (failed || record.idle)) return;
      if (retries > 0 && !record.failed)
        return new Retrier(build, record, this.#list).run(retries, () => this.#run(calls.slice(index + 1)));
      if (!isGivenUp(build, record) && !(failed && isOurs(call, 'checkout'))) continue;
      const why = isOurs(call, 'checkout') ? 'its checkout failed' : 'it met trouble';
      if (call !== calls.at(-1)) record.write('warning', `The rest of the step is not run, as ${why}\n`);
      return record.flush();
    }
  }
}

function blameFullDisk({ slave, baseDir }: RunningBuild, record: StepRecord): void {
  const full = !record.inTrouble && fullDiskOf(slave, baseDir, record.complainedOfSpace);
  if (full) record.error(full, 'infrastructure');
}

async function runCommand(call: RecipeCommand, build: RunningBuild, record: StepRecord, own?: Command): Promise<void> {
  const { signal } = build.inputs;
  const generator = call.namespace ? `${call.namespace}#${call.name}` : undefined;
  record.log.begin(generator);
  try {
    const command = own ?? (await build.slave.commands.find(call.namespace, call.name));
    if (!command) throw new Error(`no such command ${call.namespace ? `in ${call.namespace}` : 'without a namespace'}`);
    const attributes = readAttributes(call, command, build);
    await unlessAborted(command.run(attributes, createContext(build, record, generator)), signal);
  } catch (error) {
    record.error(`<${call.name}>: ${messageOf(error)}`, isTrouble(error) ? 'infrastructure' : 'other', generator);
  }
  signal.throwIfAborted();
  record.flush();
}

function readAttributes(call: RecipeCommand, command: Command, build: RunningBuild): Attributes {
  const normal = (name: string) => name.replaceAll('-', '_');
  const [required = [], optional = [], verbatim = []] = [command.required, command.optional, command.verbatim].map(
    (names) => names?.map(normal),
  );
  const known = [...required, ...optional];
  const attributes = Object.create(null) as Record<string, string>;
  for (const [name, value] of call.attributes) {
    if (!known.includes(name)) throw new Error(`unknown attribute "${name}"; it takes ${known.join(', ') || 'none'}`);
    attributes[name] = verbatim.includes(name) ? value : build.expand(value);
  }
  const missing = required.find((name) => !(name in attributes));
  if (missing) throw new Error(`the attribute "${missing}" is missing`);
  return attributes;
}
