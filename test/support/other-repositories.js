import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { scratch, writeFiles } from './repository.js';
import { daemon } from './servers.js';

const runIn = (cwd, program, args, env) =>
  execFileSync(program, args, {
    cwd,
    encoding: 'utf8',
    stdio: 'pipe',
    env: { ...process.env, LC_ALL: 'C.UTF-8', ...env },
  }).trim();

/** A real Subversion repository with no revision yet. */
export function svnRepository() {
  const dir = path.join(scratch(), 'repo');
  runIn('/', 'svnadmin', ['create', '--config-dir', scratch(), dir]);
  const url = pathToFileURL(dir).href;
  /** Makes one revision out of svnmucc's actions, and returns its number. */
  const change = (...actions) =>
    /^r(\d+)/.exec(runIn('/', 'svnmucc', ['-U', url, '-u', 'ada@example.org', '-m', 'Change é', ...actions]))[1];
  const put = (name, content) => ['put', path.join(scratch({ content }), 'content'), name];
  return { dir, url, change, put };
}

/** A real Mercurial repository with no commit yet. */
export function hgRepository() {
  const dir = scratch();
  const hg = (...args) => runIn(dir, 'hg', args, { HGRCPATH: '', HGPLAIN: '1', HGUSER: 'Zoë <zoe@example.org>' });
  hg('init');
  let count = 0;
  const commit = (files = { counter: String(++count) }, ...options) => {
    writeFiles(dir, files);
    return /changeset \d+:(\w{40})/.exec(hg('commit', '--debug', '-Am', 'Change é\n\nBody', ...options))[1];
  };
  return { dir, hg, commit };
}

/** Serves a Subversion repository with svnserve, to the user `ada` alone. */
export function svnserve(t, { dir }, port, password) {
  writeFiles(dir, {
    'conf/svnserve.conf': '[general]\nanon-access = none\npassword-db = passwd\n',
    'conf/passwd': `[users]\nada = ${password}\n`,
  });
  return daemon(
    t,
    port,
    'svnserve',
    '-d',
    '--foreground',
    '--listen-host=127.0.0.1',
    `--listen-port=${port}`,
    '-r',
    dir,
  );
}
