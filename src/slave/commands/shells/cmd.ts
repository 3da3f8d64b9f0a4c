/** A step's script as a batch file. */
import { FAILED, FAILED_LAST, stopAtFailure } from '../../../recipe/batch.js';
import { variableOf } from '../../process/windows.js';

export interface BatchFile {
  text: string;
  /** What it needs in its environment. */
  env: Record<string, string>;
}

interface Surroundings {
  environment: Readonly<Record<string, string | undefined>>;
  isProgram: (name: string) => boolean;
  /** The file to create if it fails in its last command. */
  reachedEnd: string;
}

/** Whoever can push chooses these. */
const FROM_REPOSITORY = /%%|%(BITTEN_(?:BRANCH|TAG))%/gi;
/** A label, a percent sign, an argument or a variable, or else text beyond ASCII. */
const WIDE_TEXT = /^[ \t]*:.*|%%|%[\d*~]|%[^%\n]*%|([^\0-\x7f]+)/gm;

/** cmd.exe parses a line after it has expanded `%NAME%`, and would run part of the branch `a&b`. `!NAME!` comes later. */
function withNamesAsText(script: string, environment: Surroundings['environment']): string {
  let unsafe: string | undefined;
  const delayed = script.replace(FROM_REPOSITORY, (whole, name?: string) => {
    if (!name || !/[()^"<>&|]/.test(variableOf(environment, name) ?? '')) return whole;
    unsafe = name;
    return `!${name}!`;
  });
  if (!unsafe) return script;
  if (script.includes('!') && !/enabledelayedexpansion/i.test(script)) {
    throw new Error(
      `cmd.exe would take part of %${unsafe}% for a command; use setlocal EnableDelayedExpansion and !${unsafe}!`,
    );
  }
  return `setlocal EnableDelayedExpansion\n${delayed}`;
}

export function batchFileOf(script: string, { environment, isProgram, reachedEnd }: Surroundings): BatchFile {
  const env: Record<string, string> = { BITTEN_REACHED_END: reachedEnd };
  // A batch file is read in whatever code page the console has at that line. Variables are Unicode.
  const names = new Map<string, string>();
  const asVariable = (whole: string, wide?: string): string => {
    if (!wide) return whole;
    const name = names.get(wide) ?? `BITTEN_TEXT_${names.size}`;
    names.set(wide, name);
    env[name] = wide;
    return `%${name}%`;
  };
  const plain = script.replace(/\r\n?/g, '\n').replace(/^#!.*/, '');
  const lines = [
    '@echo off',
    '"%SystemRoot%\\System32\\chcp.com" 65001 >nul 2>&1',
    // As a routine, it comes back here with its status however it ends.
    'call :bitten_script',
    '@exit %errorlevel%',
    ':bitten_script',
    '(call )',
    stopAtFailure(withNamesAsText(plain, environment), isProgram).replace(WIDE_TEXT, asVariable),
    '',
    '@exit /b 0',
    FAILED_LAST,
    '@echo.>"%BITTEN_REACHED_END%"',
    FAILED,
    '@if %errorlevel% equ 0 exit 1',
    '@exit %errorlevel%',
    '',
  ];
  // With LF alone, cmd.exe misses some labels.
  return { text: lines.join('\n').replaceAll('\n', '\r\n'), env };
}
