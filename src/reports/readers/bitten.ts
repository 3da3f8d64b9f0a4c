import { InputError } from '../../formats/errors.js';
import { streamElements, type StreamedElement } from '../../formats/xml-stream.js';
import { CATEGORIES, isCategory, type Category, type ReportItem } from '../item.js';
import { excerpt } from '../lines.js';
import { pathOf, type Bytes, type ReadOptions, type Report } from '../reader.js';
import { toStatusItem } from '../status-item.js';

const ELEMENTS: Record<Category, string> = { test: 'test', coverage: 'coverage', lint: 'problem', metric: 'metric' };

/** The children of the root, whatever they are called. */
export function readItemElements(
  bytes: Bytes,
  onRoot?: (root: StreamedElement) => void,
): AsyncGenerator<StreamedElement> {
  return streamElements(bytes, (element) => {
    if (!element.parent) onRoot?.(element);
    return element.parent !== undefined;
  });
}

/** The element's name as `type`, then its attributes, then the text of its children; later ones win. */
export function fieldsOf({ name, attributes, children, text }: StreamedElement): ReportItem {
  const fields = new Map([['type', name]]);
  if (name === 'problem' && text.trim() !== '') fields.set('msg', text.trim());
  for (const [key, value = ''] of Object.entries(attributes)) {
    if (!/^xmlns(:|$)/.test(key)) fields.set(key.slice(key.indexOf(':') + 1), value);
  }
  for (const child of children) fields.set(child.name, child.text);
  return Object.fromEntries(fields);
}

/** Bitten's own format. The category is the option, else the root's attribute, else what the first item implies. */
export async function readBitten(bytes: Bytes, options: ReadOptions & { category?: Category }): Promise<Report> {
  let declared: string | undefined;
  const elements = readItemElements(bytes, ({ attributes }) => (declared = attributes.category));
  const first = await elements.next();
  const implied = first.done ? undefined : CATEGORIES.find((name) => ELEMENTS[name] === first.value.name);
  const category = options.category ?? (declared !== undefined && isCategory(declared) ? declared : implied);
  if (!category) {
    await elements.return(undefined);
    if (first.done) throw new InputError('the report has no items, so its root needs a "category" attribute');
    throw strayElement(first.value, Object.values(ELEMENTS));
  }

  const itemOf = (element: StreamedElement): ReportItem => {
    if (element.name !== ELEMENTS[category]) throw strayElement(element, [ELEMENTS[category]]);
    const item = fieldsOf(element);
    if (category === 'metric' && !toStatusItem(category, item)) {
      const problem = `the value of the metric ${excerpt(item.name ?? '')} is ${excerpt(item.value ?? '')}, not a number`;
      throw new InputError(problem, { line: element.line });
    }
    if (item.file) item.file = pathOf(item.file.trim(), options);
    return item;
  };
  async function* items(): AsyncGenerator<ReportItem> {
    try {
      if (!first.done) yield itemOf(first.value);
      for await (const element of elements) yield itemOf(element);
    } finally {
      await elements.return(undefined);
    }
  }
  return { category, items: items() };
}

function strayElement({ name, line }: StreamedElement, wanted: string[]): InputError {
  const names = wanted.map((element) => `<${element}>`).join(' or ');
  return new InputError(`not a Bitten report: expected ${names}, found <${name}>`, { line });
}
