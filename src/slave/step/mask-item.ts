import { EXPECTED_AS } from '../../protocol/extensions.js';
import type { ReportItem } from '../../reports/item.js';
import { testIdsOf } from '../../reports/status-item.js';
import type { Secrets } from '../runtime/secrets.js';

/** Fields that results are worked out from. A secret that happens to be "1" or "error" must not falsify them. */
const NUMBERS = /^(?:duration|line|lines|covered|branches|covered_?branches|percentage|line_hits|branch_hits|value)$/i;
const NUMERIC = /^[\d\s.e%+:/-]*$/i;
const WORDS = /^(?:status|category|type|flaky)$/;
const KNOWN =
  /^\s*(?:test|coverage|problem|metric|success|failure|error|ignore|warning|refactor|convention|true|false)\s*$/i;

/** An item without secrets that still counts as it did. `expectedAs` finds the pattern that expects a test to fail. */
export function maskItem(
  item: ReportItem,
  secrets: Secrets,
  expectedAs?: (id: string) => string | undefined,
): ReportItem {
  if (secrets.forms.length === 0 && !(EXPECTED_AS in item)) return item;
  const [real, masked]: [ReportItem, ReportItem] = [{}, {}];
  for (const [key, value] of Object.entries(item)) {
    // A plugin in plain JavaScript may well give numbers, or leave a field undefined.
    if (key === EXPECTED_AS || value === undefined) continue;
    const text = (real[key] = String(value));
    const counts = NUMBERS.test(key) ? NUMERIC.test(text) : WORDS.test(key) && KNOWN.test(text);
    masked[key] = counts ? text : secrets.mask(text);
  }
  const [ids, maskedIds] = [testIdsOf(real), testIdsOf(masked)];
  const pattern = ids.flatMap((id, index) => (id === maskedIds[index] ? [] : (expectedAs?.(id) ?? [])))[0];
  return pattern === undefined ? masked : { ...masked, [EXPECTED_AS]: pattern };
}
