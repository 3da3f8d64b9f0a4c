import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import t from 'tap';
import { serve } from '../support/master.js';
import { promptOf, startPair } from '../support/replicas-sign-in.js';
import { needs } from '../support/tools.js';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((what) => `--disable-${what}`);

await t.test('signing in with Chromium, to two masters that share their blobs', needs('chromium'), async (t) => {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: QUIET });
  t.teardown(() => browser.close());
  const { root, start, bitten } = await startPair(t, (_, resources, options) => serve(t, resources, options));

  async function signedInAt(url) {
    const page = await (await browser.newContext()).newPage();
    page.setDefaultTimeout(60_000);
    await page.goto(url);
    await page.getByRole('link', { name: 'Sign in with localhost' }).click();
    await page.getByLabel('Account').fill('ada');
    await page.keyboard.press('Enter');
    await page.getByRole('button', { name: 'Log out' }).waitFor();
    t.equal(page.url(), url, 'it leads back to the page that was asked for');
    return page;
  }

  const page = await signedInAt(`${root}/ns/default/configuration/main`);
  const cookies = await page.context().cookies(`${root}/oidc/callback`);
  t.match(cookies, { length: 1, 0: { name: 'trac_auth', path: '/ci', httpOnly: true, sameSite: 'Lax' } });
  await page.getByRole('button', { name: 'Force build' }).click();
  await page.getByRole('button', { name: 'Cancel' }).click();
  await page.getByRole('button', { name: 'Rebuild' }).waitFor();
  t.match(await page.locator('main').innerText(), /Forced by\s+ada\s+Cancelled by\s+ada/);
  await page.getByRole('button', { name: 'Log out' }).click();
  await page.getByRole('heading', { name: 'Log in' }).waitFor();
  t.same(await page.context().cookies(`${root}/`), []);

  const command = start('login');
  const { url, code } = await promptOf(command);
  const asking = await signedInAt(url);
  t.match(await asking.locator('main').innerText(), code);
  await asking.getByRole('button', { name: 'Allow' }).click();
  t.match(await command.done, { status: 0, stdout: /as ada/ });
  t.match(await bitten('build main'), { status: 0 });
  t.match((await bitten('explain 1')).stdout, 'was forced by ada');
});
