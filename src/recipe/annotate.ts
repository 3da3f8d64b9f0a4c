import { InputError } from '../formats/errors.js';
import { element, isPlainName } from '../formats/xml-write.js';
import { parseDocument, type XmlLimits } from '../formats/xml.js';

/** Throws an InputError for a name that cannot be a variable. */
export type Annotator = (attributes: ReadonlyMap<string, string>) => string;

/**
 * Writes a recipe as slaves receive it: the root element alone, with its entities expanded, and with a build's attributes
 * in place of any of the same name.
 */
export function annotatorOf(xml: string, limits?: Partial<XmlLimits>): Annotator {
  const { root, innerXml } = parseDocument(xml, limits);
  const { name: rootName, attributes: own } = root;
  return (attributes) => {
    for (const name of attributes.keys()) {
      // As `onerror`, a variable would make the slave and the master disagree about when the build ends.
      if (!isPlainName(name) || name === 'onerror') throw new InputError(`"${name}" cannot be the name of a variable`);
    }
    return element(rootName, new Map([...own, ...attributes]), innerXml);
  };
}
