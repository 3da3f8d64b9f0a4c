import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  session: number;
  /** `NAME=VALUE` entries, each ended by NUL; empty where the system does not show them. */
  environment: string;
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'latin1');
  } catch {
    // The process has ended, or is another user's.
    return '';
  }
}

/** The entries of /proc, if this system has Linux's. */
function procEntries(): string[] | undefined {
  try {
    // The ids in the /proc of another namespace would be those of other processes here.
    return readlinkSync('/proc/self') === String(process.pid) ? readdirSync('/proc') : undefined;
  } catch {
    return undefined;
  }
}

/** The living processes. */
export function listProcesses(): ProcessEntry[] {
  const entries = procEntries();
  if (!entries) return process.platform === 'linux' ? [] : listWithPs();
  return entries.flatMap((name) => {
    if (!/^\d+$/.test(name)) return [];
    const stat = readOrEmpty(`/proc/${name}/stat`);
    const [state, parent, group, session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (!state || state === 'Z') return [];
    const environment = readOrEmpty(`/proc/${name}/environ`);
    return { pid: Number(name), parent: Number(parent), group: Number(group), session: Number(session), environment };
  });
}

function listWithPs(): ProcessEntry[] {
  try {
    const table = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'state='], {
      encoding: 'latin1',
    });
    return [...table.matchAll(/^ *(\d+) +(\d+) +(\d+) +[^Z ]/gm)].map(([, pid, parent, group]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      session: Number(group),
      environment: '',
    }));
  } catch {
    // Without `ps`, only the process groups are killed.
    return [];
  }
}
