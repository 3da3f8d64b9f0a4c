import { secretsInUrl } from '../../formats/url-secrets.js';
import { wildcardFinder } from '../../formats/wildcard-set.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import type { PackHeader, PackQuery } from '../../protocol/source.js';
import { attachCommandsOf } from '../../recipe/attachments.js';
import { interpolate } from '../../recipe/interpolate.js';
import type { Step } from '../../recipe/parse.js';
import { ProcessTrees } from '../process/trees.js';
import { AttachmentNames } from './attachment-names.js';
import { openBuildDirectory, type BuildDirectory } from './directories.js';
import { Secrets } from './secrets.js';
import type { SlaveContext } from './setup.js';

export interface BuildInputs {
  /** The attributes of the recipe's root. */
  variables: ReadonlyMap<string, string>;
  steps: readonly Step[];
  slot: number;
  signal: AbortSignal;
  /** Its master tries it again after trouble, so nothing is gained by going on. */
  retried?: boolean;
  env?: BuildEnvironment;
  download?: (configuration: string, name: string, destination: string) => Promise<void>;
  fetchPack?: (query: PackQuery, file: string) => Promise<PackHeader>;
}

/** What the steps of one build share: a directory, an environment, and the processes that they leave running. */
export class RunningBuild {
  readonly baseDir: string;
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly secrets: Secrets;
  readonly processes = new ProcessTrees();
  readonly attachmentNames: AttachmentNames;
  /** Finds the pattern that expects a test to fail. Absent if none is expected to. */
  readonly expectedAs?: (id: string) => string | undefined;

  static async open(slave: SlaveContext, inputs: BuildInputs): Promise<RunningBuild> {
    return new RunningBuild(slave, inputs, await openBuildDirectory(slave, inputs.variables, inputs.slot));
  }

  private constructor(
    readonly slave: SlaveContext,
    readonly inputs: BuildInputs,
    readonly directory: BuildDirectory,
  ) {
    const { variables, slot, env } = inputs;
    this.baseDir = directory.path;
    this.secrets = new Secrets([
      ...slave.secrets,
      ...secretsInUrl(variables.get('repository_url')),
      ...secretsOf(env?.checkout),
      ...(env?.secret ?? []).map((name) => env?.variables[name] ?? ''),
    ]);
    this.environment = {
      ...slave.environment,
      ...env?.variables,
      ...asEnvironment(variables),
      BITTEN_BASEDIR: this.baseDir,
      BITTEN_SLOT: String(slot),
    };
    if (env?.expectedFailures?.length) this.expectedAs = wildcardFinder(env.expectedFailures);
    const planned = attachCommandsOf(inputs.steps).map(({ attributes }) => ({
      file: this.expand(attributes.get('file') ?? ''),
      resource: this.expand(attributes.get('resource') ?? '') || 'build',
    }));
    this.attachmentNames = new AttachmentNames(this.baseDir, planned);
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
    await this.directory.close();
  }
}

/** A name without a password is a token. */
function secretsOf({ username = '', password, privateKey = '' }: BuildEnvironment['checkout'] = {}): string[] {
  return [password ?? (privateKey ? '' : username), password ? `${username}:${password}` : '', privateKey].filter(
    Boolean,
  );
}

function asEnvironment(variables: ReadonlyMap<string, string>): Record<string, string> {
  return Object.fromEntries(
    [...variables]
      .filter(([name]) => name !== 'form_token')
      .map(([name, value]) => [`BITTEN_${name.toUpperCase().replace(/\W/g, '_')}`, value]),
  );
}
