/* global document, window, getComputedStyle */
import t from 'tap';
import { launchChromium } from '../support/browser.js';
import { serve } from '../support/master.js';
import { MARKUP, numbered, open, Streamer, tests, xml } from '../support/pages.js';
import { gitRepository } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform, recipe, sourceOf } from '../support/resources.js';
import { needs } from '../support/tools.js';

await t.test('in Chromium', needs('chromium'), async (t) => {
  const repository = gitRepository();
  repository.commit({ 'a.c': MARKUP }, { message: MARKUP });
  const [browser, master] = await Promise.all([
    launchChromium(t),
    serve(t, [
      ...[login('admin'), login('slave')],
      platform('any', { name: '^(?!worker)' }, { displayName: MARKUP }),
      platform('ours', { name: 'worker' }),
      plainRecipe([`id="${xml(MARKUP)}" description="${xml(MARKUP)}"`]),
      recipe([{ id: 'greet', run: 'echo "hello $BITTEN_WHO"' }], 'greeting'),
      configuration({ source: sourceOf(repository, { pollInterval: '0' }), label: MARKUP, description: MARKUP }),
      configuration({ recipe: { name: 'greeting' }, platforms: ['ours'] }, 'greeting'),
    ]),
  ]);
  const peer = new Streamer(master, { name: MARKUP, packages: { tool: { version: MARKUP } }, headers: basic('slave') });
  const complaints = [];

  async function signedIn(options) {
    const page = await (await browser.newContext({ baseURL: master.url, ...options })).newPage();
    page.setDefaultTimeout(60_000);
    await page.goto('/');
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && complaints.push(message.text()));
    await page.getByLabel('User name').fill('admin');
    await page.getByLabel('Password').fill('admin-password');
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Configurations' }).waitFor();
    return page;
  }
  const page = await signedIn();

  await t.test('a page follows a build, and keeps what the reader is doing', async (t) => {
    await master.build(() => true);
    await page.goto('/configuration/main');
    await page.getByText('Options').click();
    await page.getByLabel('Revision').fill('half-typed');
    const { form_token: token } = await peer.take();
    await page.getByRole('link', { name: '#1 running' }).waitFor();
    t.same(await page.evaluate(() => [document.activeElement.name, document.activeElement.value]), [
      'revision',
      'half-typed',
    ]);

    await page.getByRole('link', { name: '#1 running' }).click();
    await page.getByText('Nothing printed yet').waitFor();
    await peer.print([MARKUP]);
    await page.locator('#S0L1').waitFor();
    await page.locator('#steps summary').click();
    await peer.upload(token, "<evil onclick='x'>.html", '<script>alert(1)</script>', { description: MARKUP });
    const [download] = await Promise.all([page.waitForEvent('download'), page.locator('#attachments a').click()]);
    t.match(download.suggestedFilename(), /evil.*\.html$/, 'an attachment is a download, never a page');
    t.notOk(await page.locator('#S0L1').isVisible(), 'a step that was closed stays closed');
  });

  await t.test('a log is live and in colour, and its lines can be linked to', async (t) => {
    await page.getByRole('link', { name: 'Log', exact: true }).click();
    await page.locator('#L1').waitFor();
    await peer.print(['\x1b[31mred\x1b[0m plain', ...numbered(3, 300)]);
    await page.locator('#L300').waitFor();
    const colours = await page
      .locator('#L2 :is(samp, span)')
      .evaluateAll((parts) => parts.map((part) => getComputedStyle(part).color));
    t.not(colours[0], colours[1]);
    const inSight = (selector) =>
      page.waitForFunction((id) => {
        const box = document.querySelector(id)?.getBoundingClientRect();
        return box?.top >= 0 && box.bottom <= window.innerHeight;
      }, selector);
    await inSight('#L300');

    await page.evaluate(() => window.scrollTo(0, 100));
    await peer.print(['line 301']);
    await page.locator('#L301').waitFor();
    t.same(
      await page.evaluate(() => [window.scrollY, document.querySelectorAll('.lines > div').length]),
      [100, 301],
      'a reader who has scrolled up stays there',
    );

    await page.locator('#end').scrollIntoViewIfNeeded();
    await peer.print(numbered(302, 1_000_000));
    await inSight('#L1000000');
    t.ok((await page.locator('.lines > div').count()) <= 5000);
    await page.locator('#L999999 > a').click();
    t.match(page.url(), /\?line=999999#L999999$/);
    await page.goto('/build/1/log/0#L500000');
    await page.waitForURL(/line=500000/);
    await inSight('#L500000.marked');
  });

  await t.test("users' markup stays text on every page, and every page fits a phone", async (t) => {
    const text = xml(MARKUP);
    await peer.result(
      MARKUP,
      'failure',
      `<error>${text}</error>${tests({ [MARKUP]: 'failure' })}
      <report category="coverage"><coverage file="${text}" line_hits="0"/><coverage file="a.c" line_hits="1"/></report>
      <report category="lint"><problem file="${text}" category="${text}" type="${text}">${text}</problem></report>
      <report category="metric"><metric name="${text}" unit="${text}" value="1"/></report>`,
    );
    await master.until('the result', async () => (await master.api('buildconfigurations/main')).status.result);
    const slave = (await open(master, '/slaves', { headers: basic('admin') })).link(/evil/);
    const query = encodeURIComponent(MARKUP);
    const paths = ['/', '/waterfall', '/history', '/slaves', slave]
      .concat(['', '/tests', '/statistics', `/test?id=suite.${query}`].map((rest) => `/configuration/main${rest}`))
      .concat(
        ['', '/log/0?line=1', `/tests?q=${query}`, `/test?id=suite.${query}`, '/lint'].map((rest) => `/build/1${rest}`),
      )
      .concat(
        ['/coverage', '/source?file=a.c', `/source?file=${query}`].map((rest) => `/build/1${rest}`),
        `/build/${query}`,
      );
    await page.setViewportSize({ width: 375, height: 700 });
    for (const path of paths) {
      await page.goto(path);
      const seen = await page.evaluate(
        (markup) => ({
          text: document.body.textContent.includes(markup),
          elements: document.querySelectorAll('evil, [onerror], [onclick]').length,
          overflow: document.documentElement.scrollWidth - window.innerWidth,
        }),
        MARKUP,
      );
      t.same(seen, { text: true, elements: 0, overflow: 0 }, path);
    }
    for (const path of ['/feed.atom', '/cctray.xml', '/configuration/main/badge.svg'])
      t.notMatch((await open(master, path, { headers: basic('admin') })).markup, '<evil', path);
  });

  await t.test('a forced build runs on a real slave before our eyes', async (t) => {
    await page.goto('/configuration/greeting');
    await page.getByText('Options').click();
    await page.getByLabel('Variables').fill('who=browser');
    await page.getByRole('button', { name: 'Force build' }).click();
    await page.getByText('Pending', { exact: true }).waitFor();
    master.slave();
    await page.getByText('Succeeded', { exact: true }).waitFor();
    t.match(await page.locator('.log').innerText(), 'hello browser');
    t.match(await page.title(), /^Succeeded/);
    t.same(
      await page.locator('.actions form').evaluateAll((forms) => forms.map(({ action }) => action.split('/').at(-1))),
      ['rebuild'],
    );
  });

  await t.test('without scripts and in the dark, the traceback is one click from the front page', async (t) => {
    const plain = await signedIn({ javaScriptEnabled: false, colorScheme: 'dark' });
    await plain.getByRole('link', { name: '1 failing' }).click();
    await plain.getByText('Traceback of').waitFor();
    const background = (of) => of.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    t.ok((await background(plain)) < 50 && (await background(page)) > 200);
    await plain.getByRole('button', { name: 'Rebuild' }).click();
    await plain.getByRole('button', { name: 'Cancel' }).click();
    await plain.getByText('It was cancelled').waitFor();
    await plain.getByRole('button', { name: 'Log out' }).click();
    await plain.getByLabel('Password').waitFor();
    t.equal((await plain.goto('/slaves')).status(), 401);
  });

  t.same(complaints, [], 'no script failed, and the policy blocked nothing');
});
