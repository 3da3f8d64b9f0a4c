import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, copyFileSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { scratch } from './repository.js';
import { needs } from './tools.js';

const fetched = spawnSync(path.join(import.meta.dirname, '../tools/wine-node'), ['--cached'], { encoding: 'utf8' });
const nodeExe = fetched.status === 0 ? fetched.stdout.trim() : undefined;

export function needsWine() {
  if (!nodeExe && process.env.CI) throw new Error('CI must run test/tools/wine-node');
  return nodeExe ? needs('wine', 'wineserver') : { skip: 'needs Node for Windows: run test/tools/wine-node' };
}

/** A new Windows under Wine, with Node on its PATH. It has a wineserver of its own, which ends with the test. */
export async function wineMachine(t) {
  const dir = scratch();
  const drive = path.join(dir, 'prefix/drive_c');
  const env = {
    PATH: process.env.PATH,
    HOME: dir,
    LANG: 'C.UTF-8',
    WINEPREFIX: path.dirname(drive),
    WINEPATH: 'C:\\Program Files\\nodejs',
    WINEDEBUG: '-all',
    // Without the first two, Wine downloads Mono and Gecko.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
  };
  t.teardown(() => ['--kill', '--wait'].forEach((flag) => spawnSync('wineserver', [flag], { env, stdio: 'ignore' })));
  let count = 0;

  /** Node for Windows cannot write to a pipe of Linux, so the output goes through a file. */
  function start(...args) {
    const log = path.join(dir, `output-${count++}`);
    const output = openSync(log, 'a');
    // tap gives every child its own options, which name files of Linux.
    const child = spawn('env', ['-u', 'NODE_OPTIONS', 'wine', ...args], {
      env,
      cwd: dir,
      stdio: ['ignore', output, output],
    });
    closeSync(output);
    return { exited: once(child, 'exit').then(([status]) => status), output: () => readFileSync(log, 'utf8') };
  }

  const setup = start('winecfg', '-v', 'win10');
  if ((await setup.exited) !== 0) throw new Error(`Wine does not start: ${setup.output()}`);
  const node = path.join(drive, 'Program Files/nodejs/node.exe');
  mkdirSync(path.dirname(node));
  copyFileSync(nodeExe, node);
  return { drive, start };
}
