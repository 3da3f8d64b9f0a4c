import { fork, type ChildProcess } from 'node:child_process';
import path from 'node:path';
import type { RunningMaster } from '../../app/start.js';
import { SLAVE_FILE } from '../../master/protocol/download.js';

const RESTART_PAUSE = 2000;

/**
 * Runs the master's own slaves, as the slots of one child process, which ends with the master even if that is killed.
 * Gives a function that stops them, once they have handed their builds back.
 */
export function startLocalSlaves({ master, url }: RunningMaster, count: number): () => Promise<void> {
  const { auth, settings, log } = master;
  const args = [
    '--name',
    'local',
    '--slots',
    String(count),
    '--work-dir',
    path.join(settings.dataDir, 'work'),
    '--interval',
    '1',
    '--quiet',
    url,
  ];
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
