import type { BuildEnvironment } from '../../protocol/extensions.js';
import { interpolate } from '../../recipe/interpolate.js';
import { type BuildDirectory, makeBuildDirectory, removeTree } from './directories.js';
import { ProcessTrees } from '../process/trees.js';
import type { SlaveContext } from './setup.js';
import { Secrets } from './secrets.js';

export interface BuildInputs {
  /** The attributes of the recipe's root. */
  variables: ReadonlyMap<string, string>;
  slot: number;
  signal: AbortSignal;
  env?: BuildEnvironment;
  download?: (configuration: string, name: string, destination: string) => Promise<void>;
}

/** What the steps of one build share: a directory, an environment, and the processes that they leave running. */
export class RunningBuild {
  readonly baseDir: string;
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly secrets: Secrets;
  readonly processes = new ProcessTrees();
  readonly #directory: BuildDirectory;

  constructor(
    readonly slave: SlaveContext,
    readonly inputs: BuildInputs,
  ) {
    const { variables, slot, env } = inputs;
    this.#directory = makeBuildDirectory(slave, variables, slot);
    this.baseDir = this.#directory.path;
    this.secrets = new Secrets([...slave.secrets, ...(env?.secret ?? []).map((name) => env?.variables[name] ?? '')]);
    this.environment = {
      ...slave.environment,
      ...env?.variables,
      ...asEnvironment(variables),
      BITTEN_BASEDIR: this.baseDir,
      BITTEN_SLOT: String(slot),
    };
  }

  /** Expands the variables in an attribute of a command. */
  expand(text: string): string {
    const lookup = (name: string) =>
      this.slave.properties.get(name) ??
      // Doubled, the backslashes of a Windows path survive the splitting of arguments.
      (name === 'basedir' ? this.baseDir.replaceAll('\\', '\\\\') : this.inputs.variables.get(name));
    return interpolate(text, lookup, this.environment);
  }

  async close(): Promise<void> {
    await this.processes.killAll();
    if (this.#directory.temporary) await removeTree(this.baseDir, this.slave.logger);
  }
}

function asEnvironment(variables: ReadonlyMap<string, string>): Record<string, string> {
  return Object.fromEntries(
    [...variables]
      .filter(([name]) => name !== 'form_token')
      .map(([name, value]) => [`BITTEN_${name.toUpperCase().replace(/\W/g, '_')}`, value]),
  );
}
