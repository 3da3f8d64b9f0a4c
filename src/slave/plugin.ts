/** What a recipe command is, for the built-in ones and for `--plugin` files alike. This file imports nothing. */

export type Level = 'info' | 'warning' | 'error';

export interface RunOptions {
  /** The working directory; default: the build directory. If it does not exist the program is not started. */
  cwd?: string;
  /** Added to the step's environment. */
  env?: Record<string, string>;
  /** A file whose bytes are the standard input. */
  input?: string;
  /** A file that is overwritten with the lines of both streams. */
  output?: string;
  /** Seconds after which the program and its descendants are killed; absent or 0 is no limit. */
  timeout?: number;
  /** On Windows, start it through cmd.exe, as scripts need. */
  script?: boolean;
  /** Sees each line before it is logged, and returns what to log in its place, or `undefined` for nothing. */
  onLine?: (text: string, stream: 'stdout' | 'stderr') => { level: Level; text: string } | undefined;
  /** The caller judges a non-zero exit status itself. */
  allowFailure?: boolean;
  /** Told why there is no exit status, which is then not recorded as an error of the step. */
  onNoStatus?: (why: string) => void;
  /** Asked if it fails: whether it left work undone, which failures that were expected do not excuse. */
  endedEarly?: () => boolean;
}

export interface StepContext {
  /** The build directory: absolute, with links resolved. */
  readonly baseDir: string;
  /** The slave's properties, such as `os` or `python.path`. */
  readonly properties: ReadonlyMap<string, string>;
  /** The attributes of the recipe's root, such as `revision` and the build's variables. */
  readonly variables: ReadonlyMap<string, string>;
  /** The environment that programs get. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** A directory outside the build's, for files that a command makes and removes again. */
  readonly workDir: string;
  /** Whether the configuration expects some tests to fail. */
  readonly expectsFailures: boolean;
  /** Aborted when the build is cancelled. */
  readonly signal: AbortSignal;

  /** Whether a file is left in a working tree from before this build, and so is no report of it. */
  isOldReport(file: string): Promise<boolean>;
  /** Joins paths to the build directory. An absolute path stays. */
  resolve(...paths: string[]): string;
  /**
   * Runs a program without a shell and logs its output. Gives the exit status, or `undefined` if the program could not
   * start, timed out or died of a signal. Anything but 0 has been recorded as an error of the step.
   */
  run(program: string, args: readonly string[], options?: RunOptions): Promise<number | undefined>;
  /** Sets a variable for the programs of the rest of this step. */
  setEnvironment(name: string, value: string): void;
  log(level: Level, text: string): void;
  /** Fails the step; its remaining commands still run. `tests` says that the cause is failed tests in a report. */
  error(message: string, kind?: 'exit' | 'tests' | 'other'): void;
  /** Adds items to the step's report of a category. If reading them throws, none is added. */
  report(
    category: string,
    items: Iterable<Record<string, string>> | AsyncIterable<Record<string, string>>,
  ): Promise<void>;
  /** Says that a file is read as a report, so that a later build in this directory does not find it still there. */
  noteReport(file: string): void;
  /** Uploads a file, the files of a directory or those that a glob matches, once the step's last command has finished. */
  attach(file: string, options?: { description?: string; resource?: 'build' | 'config' }): void;
  /** Saves an attachment of the build that this one depends on in another configuration. */
  download(configuration: string, name: string, destination: string): Promise<void>;
}

/** A command's attributes, with variables expanded and `-` in their names turned to `_`. */
export type Attributes = Readonly<Record<string, string | undefined>>;

export interface Command {
  /** Attributes that must be given. A missing one, or one in neither list, fails the step without running it. */
  required?: readonly string[];
  optional?: readonly string[];
  /** Attributes that are passed as written, without expanding variables. */
  verbatim?: readonly string[];
  /** What it throws becomes an error of the step. */
  run(attributes: Attributes, context: StepContext): Promise<void> | void;
}

/** The default export of a `--plugin` file: this, or a list of them. */
export interface Plugin {
  /** The XML namespace URI. */
  namespace: string;
  commands: Record<string, Command>;
}
