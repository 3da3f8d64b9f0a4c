import { writeElements } from '../formats/xml-write.js';
import type { XmlElement, XmlLimits } from '../formats/xml.js';
import { isStep, parseRecipe } from './parse.js';

/**
 * A recipe that ends with the step `until`, if it has such a step, and goes on after the steps in `past` even if they
 * fail. Later `always` steps stay, as they may clean up after those. It needs nothing of a slave that the whole does not.
 */
export function shortenRecipe(
  xml: string,
  { until, past = [] }: { until?: string; past?: string[] },
  limits?: Partial<XmlLimits>,
): string {
  const { root, steps } = parseRecipe(xml, limits);
  const last = steps.findIndex(({ id }) => id === until);
  const kept = root.children.filter(isStep).flatMap((node, index): XmlElement[] => {
    const { id = '', onerror, always } = steps[index] ?? {};
    if (last >= 0 && index > last && !always) return [];
    const goesOn = onerror === 'fail' && past.includes(id);
    return [goesOn ? { ...node, attributes: new Map(node.attributes).set('onerror', 'continue') } : node];
  });
  return writeElements({ ...root, children: kept });
}
