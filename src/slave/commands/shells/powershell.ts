/** Runs a step's script so that PowerShell stops at the first error. */

/** Without it, Windows PowerShell reads a file in the machine's code page. */
export const BYTE_ORDER_MARK = '\ufeff';

export const POWERSHELL_FLAGS = ['-NoLogo', '-NoProfile', '-NonInteractive', '-ExecutionPolicy', 'Bypass', '-File'];

/** PowerShell also ends a string at a curly quote. */
const quoted = (text: string): string => `'${text.replace(/['\u2018-\u201b]/g, '$&$&')}'`;

/**
 * The script has a file of its own, which keeps its line numbers and lets it begin with `using` or `param`. The file
 * `endedEarly` is created if an error stops it before its last line, or there in what may be a loop or a function.
 */
export function starterOf(script: string, file: string, endedEarly: string): string {
  const lines = script.split(/\r\n?|\n/);
  const last = lines.findLastIndex((line) => !/^\s*(#|$)/.test(line));
  const lastLine = /[;{}]/.test(lines[last] ?? '') ? -1 : last + 1;
  return `${BYTE_ORDER_MARK}$ErrorActionPreference = 'Stop'
$PSNativeCommandUseErrorActionPreference = $true
$ProgressPreference = 'SilentlyContinue'
try { [Console]::OutputEncoding = $OutputEncoding = [Text.UTF8Encoding]::new($false) } catch {}
try {
  . ${quoted(file)}
} catch {
  [Console]::Error.WriteLine(($_ | Out-String))
  if ($_.InvocationInfo.ScriptLineNumber -ne ${lastLine}) { [IO.File]::WriteAllText(${quoted(endedEarly)}, '') }
  if ($_.Exception.GetType().Name -eq 'NativeCommandExitException') { exit $_.Exception.ExitCode }
  exit 1
}
if (Test-Path variable:LASTEXITCODE) { exit $LASTEXITCODE }
`;
}
