import { spawnSync } from 'node:child_process';

/** What git prints of the working tree around a directory; nothing if there is none, or no git. */
export function askGit(dir: string, ...args: string[]): string | undefined {
  const { status, stdout } = spawnSync('git', ['--no-optional-locks', ...args], {
    cwd: dir,
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
  });
  return status === 0 ? stdout.replace(/\r?\n$/, '') : undefined;
}
