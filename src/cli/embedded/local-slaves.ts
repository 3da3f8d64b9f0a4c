import { fork, type ChildProcess } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Draft } from '../../api/kinds.js';
import { derivedName } from '../../api/names.js';
import type { RunningMaster } from '../../app/start.js';
import { SLAVE_FILE } from '../../master/protocol/download.js';
import { isInside } from './project-file.js';

const RESTART_PAUSE = 2000;

/**
 * With the master's data, unless that is in a working tree that is being built. Tools look in the directories above a
 * checkout, and would find that tree's packages and settings: a build could pass with what was never committed.
 */
export function workDirOf(dataDir: string, resources: readonly Draft[]): string {
  const own = path.join(dataDir, 'work');
  const sources = resources.flatMap((each) => (each.kind === 'BuildConfiguration' && each.spec.source?.url) || []);
  const tree = sources.find((url) => path.isAbsolute(url) && isInside(dataDir, url));
  if (tree === undefined) return own;
  const cache = process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
  const elsewhere = path.join(cache, 'bitten', derivedName(path.basename(tree), dataDir));
  try {
    mkdirSync(elsewhere, { recursive: true });
    return elsewhere;
  } catch {
    return own;
  }
}

/**
 * Runs the master's own slaves, as the slots of one child process, which ends with the master even if that is killed.
 * Gives a function that stops them, once they have handed their builds back.
 */
export function startLocalSlaves({ master, url }: RunningMaster, count: number, workDir: string): () => Promise<void> {
  const { auth, settings, log } = master;
  const args = ['--name', 'local', '--slots', String(count), '--work-dir', workDir, '--interval', '1', '--quiet', url];
  const direct = [process.env.no_proxy ?? process.env.NO_PROXY, new URL(url).hostname].filter(Boolean).join(',');
  const env = {
    ...process.env,
    BITTEN_TOKEN: auth.issueToken({ namespace: settings.namespace }),
    no_proxy: direct,
    NO_PROXY: direct,
  };
  let child: ChildProcess | undefined;
  let restart: NodeJS.Timeout | undefined;
  let stopped: (() => void) | undefined;

  function start(): void {
    child = fork(SLAVE_FILE, args, { env, execArgv: [], stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
    child.on('error', (err) => log.error({ err }, 'Could not run the local slave'));
    child.on('exit', (code, signal) => {
      child = undefined;
      if (stopped) return stopped();
      if (code !== 0) log.warn({ status: code ?? signal }, 'The local slave ended, and will be started again');
      restart = setTimeout(start, RESTART_PAUSE);
    });
  }
  start();
  return () =>
    new Promise((resolve) => {
      clearTimeout(restart);
      stopped = resolve;
      if (!child?.kill('SIGTERM')) resolve();
    });
}
