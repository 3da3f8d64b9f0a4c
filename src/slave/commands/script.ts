/** `bitten:run`. */
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { markLastCommands } from '../../recipe/last-commands.js';
import { interpreterOf } from '../../recipe/script.js';
import type { Command } from '../plugin.js';
import { wholeNumber } from './attributes.js';

/** For the programs that run only files with their own ending. */
const ENDINGS = new Map(Object.entries({ pwsh: '.ps1', powershell: '.ps1', cmd: '.cmd' }));

export const run: Command = {
  required: ['script'],
  optional: ['shell', 'dir', 'timeout'],
  verbatim: ['script', 'shell'],
  async run({ script = '', shell, dir, timeout }, context) {
    const { words, name, isShell } = interpreterOf(script, shell);
    const [program, ...args] = words;
    const options = { cwd: dir, timeout: wholeNumber('timeout', timeout) };
    const file = path.join(context.workDir, `.script-${randomUUID()}${ENDINGS.get(name) ?? ''}`);
    try {
      if (!isShell) {
        await writeFile(file, script, { mode: 0o600 });
        await context.run(program, [...args, file], options);
      } else if (context.expectsFailures) {
        const endedEarly = () => !existsSync(file);
        await context.run(program, [...args, '-e', '-c', '--', markLastCommands(script, file)], {
          ...options,
          endedEarly,
        });
      } else await context.run(program, [...args, '-e', '-c', '--', script], options);
    } finally {
      await rm(file, { force: true });
    }
  },
};
