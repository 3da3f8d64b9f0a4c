/* global document, window */
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { launchChromium } from '../support/browser.js';
import { busyProject } from '../support/busy-project.js';
import { open } from '../support/pages.js';
import { needs } from '../support/tools.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

await t.test('in Chromium', needs('chromium'), async (t) => {
  const [browser, { master, red, broken, fork, whole, failedShard }] = await Promise.all([
    launchChromium(t),
    busyProject(t),
  ]);
  const under = ({ status }, ...rests) => rests.map((rest) => `/build/${status.number}${rest}`);
  const [shardPage] = under(failedShard, '');
  const sections = [
    ...(await open(master, '/')).markup.match(/aria-label="Sections">.*?<\/nav>/s)[0].matchAll(/href="([^"]*)"/g),
  ];
  const paths = [
    ...sections.map(([, path]) => path),
    ...['/slave/peer', '/signin', '/build/nothing'],
    ...['', '/pulls', '/tags', '/tests', '/statistics', '/test?id=suite.old'].map(
      (rest) => `/configuration/main${rest}`,
    ),
    ...under(red, ''),
    ...under(broken, '', '/diff', '/tests', '/test?id=suite.fresh', '/coverage', '/source?file=sum.js&line=2', '/lint'),
    ...under(fork, ''),
    ...under(whole, ''),
    ...under(failedShard, '/log/1?line=2', '/search?q=sum'),
    (await open(master, shardPage)).link(/^sum.js:2/),
  ];

  await t.test('axe-core finds nothing serious, in the light at a desk and in the dark on a phone', async (t) => {
    const context = await browser.newContext({ baseURL: master.url });
    await context.addInitScript(AXE);
    const page = await context.newPage();
    for (const path of paths) {
      await page.goto(path);
      for (const [colorScheme, width] of [
        ['light', 1280],
        ['dark', 375],
      ]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        const seen = await page.evaluate(async () => {
          for (const details of document.querySelectorAll('details')) details.open = true;
          const { violations } = await window.axe.run({ resultTypes: ['violations'] });
          const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
          const found = serious.flatMap(({ id, nodes }) =>
            nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
          );
          return { found, overflow: document.documentElement.scrollWidth - window.innerWidth };
        });
        t.strictSame(seen, { found: [], overflow: 0 }, `${path} ${colorScheme}`);
      }
    }
  });

  await t.test("a phone's waterfall opens on builds", async (t) => {
    const page = await browser.newPage({ baseURL: master.url, viewport: { width: 375, height: 667 } });
    await page.goto('/waterfall');
    const { x, y, width, height } = await page.locator('.box').first().boundingBox();
    t.ok(x + width <= 375 && y + height <= 667);
  });

  await t.test('the keyboard reaches the source and the search, without scripts', async (t) => {
    const page = await browser.newPage({ baseURL: master.url, javaScriptEnabled: false });
    const tabTo = async (selector) => {
      for (let left = 40; left > 0 && (await page.locator(`${selector}:focus`).count()) === 0; left--)
        await page.keyboard.press('Tab');
    };
    await page.goto(shardPage);
    t.notOk(
      await page.getByRole('button', { name: 'Copy' }).isVisible(),
      'a button that would do nothing is not shown',
    );
    await tabTo('.telling samp a');
    await page.keyboard.press('Enter');
    t.match(await page.locator('.marked').innerText(), 'two');
    await page.goto(`${shardPage}/log/0`);
    await tabTo('[name=q]');
    await page.keyboard.type('no sum\n');
    t.equal(await page.locator('mark').innerText(), 'no sum');
  });

  await t.test('the command is copied', async (t) => {
    const page = await browser.newPage({ baseURL: master.url, permissions: ['clipboard-read', 'clipboard-write'] });
    await page.goto(shardPage);
    await page.getByRole('button', { name: 'Copy' }).click();
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    t.equal(
      await page.evaluate(() => window.navigator.clipboard.readText()),
      'bitten run --configuration split --step test',
    );
  });
});
