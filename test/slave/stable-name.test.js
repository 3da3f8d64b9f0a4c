import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import t from 'tap';
import { claimDirectory } from '#src/slave/runtime/stable-name.js';
import { scratch } from '../support/repository.js';

const LOCK = '.build.bitten-lock';
const ended = spawnSync('git', ['--version']).pid;

for (const [holder, lock, isClaimed] of [
  ['a slave that runs', `${process.ppid} ${hostname()}`, false],
  ['a slave that has ended', `${ended} ${hostname()}`, true],
  ['an earlier slave with our number', `${process.pid} ${hostname()}`, true],
  ['a slave on another machine', `${ended} not-${hostname()}`, false],
  ['a slave that has yet to write its name', '', false],
]) {
  t.test(`a directory that is locked by ${holder}`, async (t) => {
    const dir = scratch({ [LOCK]: lock });
    t.equal(claimDirectory(path.join(dir, 'build')) !== undefined, isClaimed);
    t.equal(readFileSync(path.join(dir, LOCK), 'utf8'), isClaimed ? `${process.pid} ${hostname()}` : lock);
  });
}
