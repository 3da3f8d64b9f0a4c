import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import { reportOrigins } from '../commands/results/origin.js';
import type { RunningBuild } from '../runtime/build.js';
import type { RunOptions, StepContext } from '../plugin.js';
import { trimLines } from '../process/lines.js';
import { type Stream, runProgram } from '../process/run.js';
import { isMasterUrl } from '../options.js';
import type { StepRecord } from './record.js';
import { grantSourceAccess } from '../source-access.js';

/** What one command sees of its step. */
export function createContext(build: RunningBuild, record: StepRecord, generator: string | undefined): StepContext {
  const { baseDir, slave, inputs } = build;
  const context: StepContext = {
    baseDir,
    get environment() {
      return { ...build.environment, ...Object.fromEntries(record.environment) };
    },
    setEnvironment: (name, value) => void record.environment.set(name, value),
    workDir: slave.workDir,
    // A retry too must know whether a script has stopped before its end.
    expectsFailures: build.expectedAs !== undefined || record.held !== undefined,
    properties: slave.properties,
    variables: inputs.variables,
    signal: inputs.signal,
    isOldReport: async (file) => (await inputs.isOldReport?.(context.resolve(file))) ?? false,
    resolve: (...paths) => path.resolve(baseDir, ...paths),
    log: (level, text) => record.write(level, trimLines(`${String(text).replace(/\r\n?/g, '\n')}\n`)),
    error: (message, kind) => record.error(messageOf(message), kind, generator),
    report: (category, items) => record.report(category, generator, items),
    noteReport(file) {
      build.directory.noteReport(context.resolve(file));
      record.held?.noteFile(context.resolve(file));
    },
    attach(file, { description = '', resource = 'build' } = {}) {
      record.attachRequests.push({ file, description: build.secrets.mask(description), resource });
    },
    async download(configuration, name, destination) {
      if (!inputs.download) throw new Error("there is no master here that serves other builds' attachments");
      await inputs.download(configuration, name, context.resolve(destination));
    },
    async run(program, args, options = {}) {
      if (slave.options.verbosity === 'debug') {
        slave.logger.debug(`Running ${showCommand([program, ...args].map((word) => build.secrets.mask(word)))}`);
      }
      const ending = await runProgram(program, args, {
        ...options,
        cwd: context.resolve(options.cwd ?? ''),
        input: options.input && context.resolve(options.input),
        output: options.output && context.resolve(options.output),
        env: { ...context.environment, ...options.env },
        workDir: slave.workDir,
        signal: inputs.signal,
        trees: build.processes,
        onLines: (lines, stream) => logOutput(lines, stream, options.onLine),
      });
      inputs.signal.throwIfAborted();
      record.flush();
      record.reports.noteProgram(generator, context.resolve(options.cwd ?? ''), ending === 0);
      // The arguments stay out of errors, as they may hold a password.
      const name = program.replace(baseDir + path.sep, '');
      if (typeof ending === 'string') {
        if (options.onNoStatus) options.onNoStatus(`${name} ${ending}`);
        else context.error(`${name} ${ending}`);
        return undefined;
      }
      if (ending !== 0 && !options.allowFailure) {
        record.error(`${name} exited with status ${ending}`, 'exit', generator, {
          status: ending,
          early: options.endedEarly?.(),
        });
      }
      return ending;
    },
  };

  reportOrigins.set(context, record.reports);
  grantSourceAccess(context, {
    secret: inputs.env?.checkout,
    fetchPack: inputs.fetchPack,
    build: build.source,
    local: !slave.options.targets.some(isMasterUrl),
  });

  function logOutput(lines: string, stream: Stream, onLine: RunOptions['onLine']): void {
    if (!onLine) return record.write(stream === 'stdout' ? 'info' : 'error', lines);
    for (const line of lines.slice(0, -1).split('\n')) {
      const entry = onLine(line, stream);
      if (entry) context.log(entry.level, entry.text);
    }
  }

  return context;
}

/** A command line for people to read, without the passwords that it is known to hold. */
function showCommand(words: string[]): string {
  const hide = (word: string, index: number) =>
    words[index - 1] === '--password'
      ? '***'
      : word.replace(/:\/\/[^/\s]*@/g, '://***@').replace(/(password=).*/is, '$1***');
  return words
    .map(hide)
    .map((word) => (/^[^\s"']+$/.test(word) ? word : JSON.stringify(word)))
    .join(' ');
}
