import { rmSync } from 'node:fs';
import path from 'node:path';
import { InvalidArgumentError, type Command } from 'commander';
import type { AdmittedBuild } from '../../api/build.js';
import { parseDuration } from '../../api/durations.js';
import { InputError } from '../../formats/errors.js';
import { parseCommandLine } from '../../slave/command-line.js';
import { ExitError } from '../../slave/exit.js';
import { createLogger } from '../../slave/logger.js';
import { setUp, type SlaveContext } from '../../slave/runtime/setup.js';
import { DiskBlobs } from '../../store/disk-blobs.js';
import { stderr, stdout } from '../client/terminal.js';
import { matrixOf } from '../client/wording.js';
import { provideSchema } from '../embedded/own-folder.js';
import { runBuild } from './build.js';
import { planRun, type Choices } from './plan.js';
import { loadProject, type Project } from './project.js';
import { sayBuild } from './summary.js';
import { buildDirectoryOf } from './working-tree.js';

interface RunFlags extends Choices {
  configuration?: string;
  property?: string[];
  plugin?: string[];
}

/** What a timer can count, in milliseconds. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function variableFlag(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('It must be NAME=VALUE.');
  return { ...earlier, [text.slice(0, equals)]: text.slice(equals + 1) };
}

/** A slave with no master. Its work directory is a new temporary one. */
async function slaveFor({ property = [], plugin = [] }: RunFlags): Promise<SlaveContext> {
  const flags = [...property.map((each) => `--property=${each}`), ...plugin.map((each) => `--plugin=${each}`)];
  // The directory comes by way of a variable, so that no `$` in its name is expanded.
  const parsed = parseCommandLine([...flags, '--keep-files', '--build-dir=$BITTEN_BASEDIR', 'recipe']);
  if (typeof parsed === 'string') throw new Error(`The slave's flags were taken for --${parsed}`);
  return setUp(parsed.options, createLogger('warning'));
}

/** The first signal ends the step's processes, and gives them time to. A second one does not wait. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(name, () => (controller.signal.aborted ? process.exit(1) : controller.abort('It was interrupted')));
  return controller.signal;
}

/** Tells whether all builds passed. */
async function runAll(project: Project, flags: RunFlags, bare: SlaveContext): Promise<boolean> {
  const { spec, tree, recipe } = project;
  const interrupted = interruption();
  const plan = await planRun(project, flags, bare);
  for (const warning of [...project.warnings, ...plan.warnings]) stderr.say([`bitten: warning: ${warning}`, 'yellow']);
  if (plan.steps.length === 0) {
    stdout.say('No step is for a forced build of this branch; --step runs one all the same');
    return true;
  }
  await provideSchema(project.file);
  if (path.relative('', tree) !== '') stdout.say([`In ${tree}`, 'dim']);
  const directory = await buildDirectoryOf(tree, recipe.steps, bare.workDir);
  const slave = { ...bare, environment: { ...bare.environment, BITTEN_BASEDIR: directory } };
  const blobs = await DiskBlobs.open(path.join(slave.workDir, 'results'));

  const ended: AdmittedBuild[] = [];
  for (const planned of plan.builds) {
    if (plan.builds.length > 1) stdout.say([`=== ${matrixOf(planned.build)}`, 'cyan']);
    const stop = new AbortController();
    const limit = Math.min(parseDuration(spec.timeout ?? '0s'), LONGEST_TIMEOUT);
    const timer = limit ? setTimeout(() => stop.abort(`It ran past its timeout of ${spec.timeout}`), limit) : undefined;
    const signal = AbortSignal.any([interrupted, stop.signal]);
    ended.push(await runBuild({ slave, blobs, plan, maxFailures: spec.maxFailures }, planned, signal));
    clearTimeout(timer);
    if (interrupted.aborted) break;
  }
  for (const build of ended) await sayBuild(blobs, build, plan.expects);
  return !interrupted.aborted && ended.every(({ status }) => status.phase === 'Succeeded');
}

async function run(file: string | undefined, flags: RunFlags): Promise<void> {
  // Until there is a result, no way of ending may look like a pass.
  process.exitCode = 1;
  const project = await loadProject(file, flags.configuration);
  try {
    const slave = await slaveFor(flags);
    process.on('exit', () => rmSync(slave.workDir, { recursive: true, force: true }));
    process.exitCode = (await runAll(project, flags, slave)) ? 0 : 1;
  } catch (error) {
    throw error instanceof ExitError ? new InputError(error.message) : error;
  }
  // Once the output is written, even if a plugin has left a timer or a socket open.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

export function register(program: Command): void {
  program
    .command('run')
    .description('Run a recipe on the working tree, with no master; exits with 1 if the build fails')
    .argument('[file]', 'manifests, or a recipe in YAML or XML (default: the nearest bitten.yaml)')
    .option('-s, --step <id>', 'run only this step, whatever its "if" says; repeatable', collect)
    .option('-c, --configuration <name>', 'which to run, if the file has several')
    .option('--var <name=value>', "set a variable, or choose among the matrix's values; repeatable", variableFlag)
    .option('--platform <name>', "which of the configuration's (default: the first that this machine matches)")
    .option('--property <key=value>', 'a property of the slave, such as python.path; repeatable', collect)
    .option('--plugin <file>', 'a module with more recipe commands; repeatable', collect)
    .action(run);
}
