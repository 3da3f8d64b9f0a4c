import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { InputError } from '../../formats/errors.js';
import { codeOfRequest, REQUEST_LIFETIME, requestIdOf, type TokenAnswer } from '../../master/auth/token-requests.js';
import { asClient, type Client } from './command.js';
import { RequestError, type Connection } from './connection.js';
import { stderr, stdout } from './terminal.js';
import { forgetToken, isToken, storeToken } from './tokens.js';

interface LoginFlags {
  browser: boolean;
  print?: boolean;
}

const POLL_PAUSE = 1000;

/** The address has been printed, so it does not matter if this fails. */
function openBrowser(url: string): void {
  const { env, platform } = process;
  const openers: Partial<Record<NodeJS.Platform, string[]>> = {
    darwin: ['open'],
    win32: ['rundll32', 'url.dll,FileProtocolHandler'],
  };
  const usual = openers[platform] ?? (env.DISPLAY || env.WAYLAND_DISPLAY ? ['xdg-open'] : []);
  const [program, ...args] = env.BROWSER ? [env.BROWSER] : process.stderr.isTTY ? usual : [];
  if (program === undefined) return;
  spawn(program, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}

async function throughBrowser(api: Connection, { browser }: LoginFlags): Promise<TokenAnswer> {
  const secret = randomBytes(32).toString('base64url');
  let answer = await api.askForToken(secret);
  if (answer.state !== 'waiting') return answer;
  const id = requestIdOf(secret);
  const url = `${api.pages}/cli/login?request=${id}`;
  stderr.say('Open this in a browser, on any machine: ', [url, 'cyan']);
  stderr.say('The page should show the code ', [codeOfRequest(id), 'bold']);
  if (browser) openBrowser(url);
  const deadline = performance.now() + REQUEST_LIFETIME;
  while (answer.state === 'waiting' && performance.now() < deadline) {
    await sleep(POLL_PAUSE);
    answer = await api.askForToken(secret).catch((error: unknown): TokenAnswer => {
      if (error instanceof RequestError && error.isPassing) return { state: 'waiting' };
      throw error;
    });
  }
  return answer;
}

async function logIn({ api, json }: Client, _: [], flags: LoginFlags): Promise<void> {
  const answer = await (api.hasPassword ? api.askForToken() : throughBrowser(api, flags));
  if (answer.state === 'open') return stderr.say(`${api.url} is open, and needs no login`);
  if (answer.state !== 'issued' || !isToken(answer.token))
    throw new InputError('Nobody allowed the login in time; run bitten login again');
  const { token, user, expiresAt } = answer;
  if (flags.print) return json ? stdout.json({ url: api.url, user, expiresAt, token }) : stdout.say(token);
  storeToken(api.url, { token, user, expiresAt });
  if (json) stdout.json({ url: api.url, user, expiresAt });
  else stdout.say(`Logged in to ${api.url} as ${user}, until ${new Date(expiresAt).toLocaleString()}`);
  const overriding = ['BITTEN_USER', 'BITTEN_TOKEN'].find((name) => process.env[name]);
  if (overriding) stderr.say([`While ${overriding} is set, commands use that instead`, 'yellow']);
}

export const login = {
  register: (program: Command): void =>
    asClient(
      program
        .command('login')
        .description('Get a token that expires, which the other commands then use for this master')
        .option('--no-browser', 'only print the address to open')
        .option('--print', 'print the token, for BITTEN_TOKEN, instead of keeping it'),
      [
        ['bitten login --url https://ci.example.org', 'through a browser, on this machine or another'],
        ['bitten login -u ada -p PASSWORD', 'with a password'],
      ],
      logIn,
    ),
};

export const logout = {
  register: (program: Command): void =>
    asClient(
      program.command('logout').description('Forget the token that bitten login got for this master'),
      [['bitten logout --url https://ci.example.org', 'other masters keep theirs']],
      ({ api, json }) => {
        const forgotten = forgetToken(api.url);
        if (json) stdout.json({ url: api.url, forgotten });
        else stdout.say(forgotten ? `Logged out of ${api.url}` : `You were not logged in to ${api.url}`);
        return Promise.resolve();
      },
    ),
};
