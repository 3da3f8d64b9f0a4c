import { element, escapeText } from '#src/formats/xml-write.js';

/** Writes out what `parseXml` gave. An element's text comes before its children. */
export const writeXml = ({ name, attributes, text, children }) =>
  element(name, attributes, escapeText(text) + children.map(writeXml).join(''));
