import { mkdtempSync } from 'node:fs';
import path from 'node:path';
import { secretsInUrl } from '../../formats/url-secrets.js';
import { wildcardFinder } from '../../formats/wildcard-set.js';
import type { BuildEnvironment } from '../../protocol/extensions.js';
import type { PackHeader, PackQuery } from '../../protocol/source.js';
import type { TestQuery, TestRun } from '../../protocol/test-files.js';
import { attachCommandsOf } from '../../recipe/attachments.js';
import { cacheCommandsOf } from '../../recipe/caches.js';
import { interpolate } from '../../recipe/interpolate.js';
import type { Step } from '../../recipe/parse.js';
import { ProcessTrees } from '../process/trees.js';
import { windowsHome } from '../process/windows.js';
import type { BuildSource } from '../source-access.js';
import { AttachmentNames } from './attachment-names.js';
import { openBuildDirectory, type BuildDirectory } from './directories.js';
import { removeTree } from './remove-tree.js';
import { Secrets } from './secrets.js';
import type { SlaveContext } from './setup.js';
import { isPod, Store } from './store.js';

export interface BuildInputs {
  /** The attributes of the recipe's root. */
  variables: ReadonlyMap<string, string>;
  steps: readonly Step[];
  slot: number;
  /** In a working tree, from which nothing is removed: whether a file is left from before this build. */
  isOldReport?: (file: string) => Promise<boolean>;
  signal: AbortSignal;
  /** Its master tries it again after trouble, so nothing is gained by going on. */
  retried?: boolean;
  /** The address of its master's `/builds`. */
  master?: string;
  env?: BuildEnvironment;
  download?: (configuration: string, name: string, destination: string) => Promise<void>;
  /** Absent without a master that splits and orders test files. */
  tests?: { choose(query: TestQuery): Promise<string[]>; note(run: TestRun): Promise<void> };
  fetchPack?: (query: PackQuery, file: string) => Promise<PackHeader>;
}

/** What the steps of one build share: a directory, an environment, and the processes that they leave running. */
export class RunningBuild {
  readonly baseDir: string;
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly secrets: Secrets;
  readonly processes = new ProcessTrees();
  readonly attachmentNames: AttachmentNames;
  readonly source: BuildSource;
  /** Finds the pattern that expects a test to fail. Absent if none is expected to. */
  readonly expectedAs?: (id: string) => string | undefined;

  static async open(slave: SlaveContext, inputs: BuildInputs): Promise<RunningBuild> {
    const caches = cacheCommandsOf(inputs.steps);
    const untrusted = inputs.env?.untrusted;
    const needs = { untrusted, hasCaches: caches.length > 0 };
    const directory = await openBuildDirectory(slave, inputs.variables, inputs.slot, needs);
    // What it wrote in the slave's home, the next trusted build would use and save.
    const cachesHome = caches.some(({ attributes }) => /[~$]/.test(attributes.get('paths') ?? ''));
    const home = untrusted && cachesHome && !isPod(slave) ? mkdtempSync(path.join(slave.workDir, '.home-')) : undefined;
    return new RunningBuild(slave, inputs, directory, home);
  }

  private constructor(
    readonly slave: SlaveContext,
    readonly inputs: BuildInputs,
    readonly directory: BuildDirectory,
    private readonly ownHome?: string,
  ) {
    const { variables, slot, env } = inputs;
    this.baseDir = directory.path;
    this.source = {
      store: new Store(slave),
      logger: slave.logger,
      master: inputs.master,
      untrusted: env?.untrusted === true,
      checkouts: new Set(),
    };
    this.secrets = new Secrets([
      ...slave.secrets,
      ...secretsInUrl(variables.get('repository_url')),
      ...secretsOf(env?.checkout),
      ...(env?.secret ?? []).map((name) => env?.variables[name] ?? ''),
    ]);
    this.environment = {
      ...slave.environment,
      ...(ownHome && { HOME: ownHome, ...windowsHome(ownHome) }),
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
    if (this.ownHome) await removeTree(this.ownHome, this.slave.logger);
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
