/** The tokens that `bitten login` keeps: a file for each master, which only its owner can read. */
import { hash, randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { codeOf, InputError, messageOf } from '../../formats/errors.js';
import type { IssuedToken } from '../../master/auth/token-requests.js';

export const isToken = (text: unknown): text is string => typeof text === 'string' && /^[\w-]+\.[\w-]+$/.test(text);

function fileOf(url: string): string {
  const name = `${new URL(url).host.replace(/[^\w.-]/g, '_').slice(0, 100)}-${hash('sha256', url).slice(0, 12)}.json`;
  return path.join(process.env.XDG_CONFIG_HOME || path.join(homedir(), '.config'), 'bitten', 'tokens', name);
}

/** A user without a home, as in a container, has no token either. */
export function storedToken(url: string): string | undefined {
  let file, text;
  try {
    text = readFileSync((file = fileOf(url)), 'utf8');
  } catch {
    return undefined;
  }
  try {
    const { token } = JSON.parse(text) as Partial<IssuedToken>;
    if (isToken(token)) return token;
  } catch {
    // The parser's message would quote the file.
  }
  throw new InputError('it holds no token; run bitten login again, or bitten logout', { file });
}

export function storeToken(url: string, issued: IssuedToken): void {
  const file = fileOf(url);
  const draft = `${file}.${randomUUID()}`;
  try {
    mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(draft, `${JSON.stringify({ version: 1, url, ...issued }, null, 2)}\n`, { mode: 0o600 });
    try {
      renameSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch (error) {
    throw new InputError(`cannot keep the token: ${messageOf(error)}. bitten login --print needs no file`, { file });
  }
}

/** Tells whether there was one. */
export function forgetToken(url: string): boolean {
  const file = fileOf(url);
  try {
    unlinkSync(file);
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false;
    throw new InputError(`cannot remove the token: ${messageOf(error)}`, { file });
  }
}
