import t from 'tap';
import { causeRowsOf } from '#src/cli/client/causes.js';
import { causeList } from '#src/web/components/causes.js';
import { html } from '#src/web/html.js';
import { Links } from '#src/web/links.js';
import { textOf } from '../support/pages.js';

const commit = { revision: 'abc', author: 'Grace', message: 'Round down\n\nAt length', time: '2020-01-01T00:00:00Z' };
const links = new Links({ origin: '', prefix: '' }, 'default', false);

await t.test('a status without causes, as an earlier release stored it, still says what it knew', async (t) => {
  for (const [status, page, rows] of [
    [{}, /^$/, []],
    [{ culprit: 'abc' }, /^Culprit abc$/, ['Culprit abc']],
    [{ culprit: 'abc', changes: [commit] }, /^Culprit abc Round down Grace,/, ['Culprit abc by Grace: Round down']],
    [{ bisection: { state: 'inconclusive', message: 'Gone' } }, /^No culprit was found. Gone$/, ['Cause Gone']],
    [
      { bisection: { state: 'searching' } },
      /^Searching for the culprit/,
      ['Cause The search goes on', 'Search It goes on. To follow it: bitten explain 7'],
    ],
  ]) {
    const parts = { cache: new Map(), builds: { index: { of: () => [] } } };
    const build = { metadata: {}, spec: { configuration: 'main' }, status: { number: 7, ...status } };
    t.match(textOf(String(html`${causeList({ links, parts }, build)}`)), page);
    t.same(
      causeRowsOf(build).map((row) => row.join(' ')),
      rows,
    );
  }
});
