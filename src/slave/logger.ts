import { openSync, writeSync } from 'node:fs';

const LEVELS = ['debug', 'info', 'warning', 'error'] as const;
export type Verbosity = (typeof LEVELS)[number];

/** What the slave says about itself, as opposed to a build's log. */
export type Logger = Record<Verbosity, (message: string) => void>;

export function createLogger(verbosity: Verbosity, file?: string): Logger {
  const descriptor = file === undefined ? undefined : openSync(file, 'a');
  const writer = (level: Verbosity) => (message: string) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(verbosity)) return;
    const line = `[${level.toUpperCase().padEnd(7)}] ${message}\n`;
    process.stderr.write(line);
    try {
      if (descriptor !== undefined) writeSync(descriptor, `${new Date().toISOString()} ${line}`);
    } catch {
      // A full disk under the log file must not end a build; the line has gone to stderr.
    }
  };
  return { debug: writer('debug'), info: writer('info'), warning: writer('warning'), error: writer('error') };
}
