import path from 'node:path';

const WINDOWS_ROOT = /^([a-z]:[\\/]|\\\\)/i;

/** Whether a path from a report is absolute, on whichever system it was written. */
export function isAbsolute(file: string): boolean {
  return file.startsWith('/') || WINDOWS_ROOT.test(file);
}

/** A path with forward slashes: relative if it lies in `baseDir`, else absolute. */
export function relativise(file: string, baseDir: string | undefined): string {
  const slashed = file.replaceAll('\\', '/');
  if (baseDir === undefined || file === '') return slashed;
  const onWindows = WINDOWS_ROOT.test(baseDir);
  if (!onWindows && WINDOWS_ROOT.test(file)) return slashed;
  const paths = onWindows ? path.win32 : path.posix;
  const resolved = paths.resolve(baseDir, slashed);
  const relative = paths.relative(baseDir, resolved);
  const outside = relative.split(paths.sep)[0] === '..' || paths.isAbsolute(relative);
  return (outside ? resolved : relative).replaceAll('\\', '/');
}

export function under(directory: string | undefined, file: string): string {
  return !directory || isAbsolute(file) ? file : `${directory.replace(/[\\/]$/, '')}/${file}`;
}
