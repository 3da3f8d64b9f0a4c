/** The processes of a Windows machine, which Node cannot list by itself. */
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { open, readFile, rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { systemProgram } from './windows.js';

export interface WindowsProcess {
  pid: number;
  /** It stays when the parent has ended, and may then be another process's id. */
  parent: number;
  /** In milliseconds. Wine does not tell. */
  created?: number;
}

const TIMEOUT = 20_000;
/** It prints what wmic does. */
const WITH_POWERSHELL =
  "Get-CimInstance Win32_Process | Where-Object CreationDate | ForEach-Object { '{0}+000 {1} {2}' -f " +
  "$_.CreationDate.ToUniversalTime().ToString('yyyyMMddHHmmss.ffffff', [cultureinfo]::InvariantCulture), " +
  '$_.ParentProcessId, $_.ProcessId }';

/** Each line has a local time with its offset in minutes, unless no line has, and then the parent's id and its own. */
export function parseProcesses(table: string): WindowsProcess[] {
  const rows = [...table.matchAll(/^(?:(\d{14}\.\d{3})\d*([+-]\d+))? *(\d+) +(\d+)\s*$/gm)];
  const hasTimes = rows.some(([, time]) => time);
  return rows.flatMap(([, time, offset, parent, pid]) => {
    const iso = time?.replace(/^(....)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:');
    const created = iso === undefined ? undefined : Date.parse(`${iso}Z`) - Number(offset) * 60_000;
    return hasTimes && !time ? [] : { pid: Number(pid), parent: Number(parent), created };
  });
}

/** Through a file, as a service that the query starts may hold a pipe open. Empty if the program cannot be run. */
async function outputOf(program: string, ...args: string[]): Promise<string> {
  const file = path.join(os.tmpdir(), `bitten-processes-${randomUUID()}`);
  try {
    const output = await open(file, 'wx');
    try {
      const options = { windowsHide: true, timeout: TIMEOUT };
      await once(spawn(systemProgram(program), args, { ...options, stdio: ['ignore', output.fd, output.fd] }), 'exit');
    } finally {
      await output.close();
    }
    return (await readFile(file, 'latin1')).replaceAll('\0', '');
  } catch {
    return '';
  } finally {
    await rm(file, { force: true }).catch(() => undefined);
  }
}

/** Empty if they cannot be listed. wmic is the quicker, but newer releases of Windows lack it. */
export async function listWindowsProcesses(): Promise<WindowsProcess[]> {
  const wmic = (fields: string) => outputOf('wbem\\wmic.exe', 'process', 'get', fields);
  const answer = await wmic('CreationDate,ParentProcessId,ProcessId');
  const table = parseProcesses(answer.includes('Invalid query') ? await wmic('ParentProcessId,ProcessId') : answer);
  if (table.length > 0) return table;
  const powershell = 'WindowsPowerShell\\v1.0\\powershell.exe';
  return parseProcesses(await outputOf(powershell, '-NoProfile', '-NonInteractive', '-Command', WITH_POWERSHELL));
}
