import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((what) => `--disable-${what}`);

/** The system's Chromium, which is closed when the test ends. */
export async function launchChromium(t) {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: QUIET });
  t.teardown(() => browser.close());
  return browser;
}
