import { messageOf } from '../../formats/errors.js';
import { writeReport } from '../../protocol/result-writer.js';
import { toolOf } from '../../recipe/namespaces.js';
import type { RecipeCommand, Step } from '../../recipe/parse.js';
import { ExitError } from '../exit.js';
import type { Attributes, Command } from '../plugin.js';
import type { RunningBuild } from '../runtime/build.js';
import { fullDiskOf } from '../runtime/fitness.js';
import { unlessAborted } from '../waiting.js';
import { collectAttachments } from './attachments.js';
import { createContext } from './context.js';
import type { StepRecord } from './record.js';

const isCheckout = ({ namespace, name }: RecipeCommand) => toolOf(namespace) === 'bitten' && name === 'checkout';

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
  const isGivenUp = (): boolean => record.inTrouble && build.inputs.retried === true;
  for (const call of step.commands) {
    const errors = record.errors.length;
    await runCommand(call, build, record);
    const failed = record.errors.length > errors;
    // At once, as a later command may clear up.
    if (failed) blameFullDisk(build, record);
    if (!isGivenUp() && !(failed && isCheckout(call))) continue;
    const why = isCheckout(call) ? 'its checkout failed' : 'it met trouble';
    if (call !== step.commands.at(-1)) record.write('warning', `The rest of the step is not run, as ${why}\n`);
    record.flush();
    break;
  }
  if (!isGivenUp()) await collectAttachments(build, record);
  if (record.failed) blameFullDisk(build, record);
  record.duration = (performance.now() - started) / 1000;
  if (!build.slave.options.dumpReports) return;
  for (const report of record.reports.list()) {
    for (const xml of writeReport(report)) process.stdout.write(xml);
    process.stdout.write('\n');
  }
}

function blameFullDisk({ slave, baseDir }: RunningBuild, record: StepRecord): void {
  const full = !record.inTrouble && fullDiskOf(slave, baseDir, record.complainedOfSpace);
  if (full) record.error(full, 'infrastructure');
}

async function runCommand(call: RecipeCommand, build: RunningBuild, record: StepRecord): Promise<void> {
  const { signal } = build.inputs;
  const generator = call.namespace ? `${call.namespace}#${call.name}` : undefined;
  record.log.begin(generator);
  try {
    const command = await build.slave.commands.find(call.namespace, call.name);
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
