import { renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { scratch } from './repository.js';

export const HOUR = 3600_000;

/** A wall clock for the Node programs that are started with its `env`. It runs, and can be set; timers do not notice. */
export class Clock {
  #file = path.join(scratch(), 'shift');
  #shift = 0;
  env = {
    NODE_OPTIONS: `--require ${JSON.stringify(path.join(import.meta.dirname, 'shifted-date.cjs'))}`,
    SHIFTED_DATE_FILE: this.#file,
  };

  /** It starts at `time`, or else at the real time. */
  constructor(time) {
    this.#write(time === undefined ? 0 : Date.parse(time) - Date.now());
  }

  now() {
    return Date.now() + this.#shift;
  }

  /** Forward, or back for a negative amount. Resolves once every program reads the new time. */
  jump(milliseconds) {
    this.#write(this.#shift + milliseconds);
    return sleep(20);
  }

  set(time) {
    return this.jump(Date.parse(time) - this.now());
  }

  #write(shift) {
    this.#shift = shift;
    writeFileSync(`${this.#file}.new`, String(shift));
    renameSync(`${this.#file}.new`, this.#file);
  }
}
