/** The body of a poll, in which a slave describes itself. */
import { InputError } from '../formats/errors.js';
import { element, escapeText, isPlainName } from '../formats/xml-write.js';
import { parseXml, type XmlElement, type XmlLimits } from '../formats/xml.js';
import { PROTOCOL_VERSION } from './extensions.js';

export interface Registration {
  name: string;
  /** `os`, `family`, `version`, `machine`, `processor` and `PACKAGE.KEY`. A parsed registration also has `name`. */
  properties: Map<string, string>;
  /** Globs of the configurations that the slave will build; none means all. */
  only: string[];
  /** Present if the slave wants no build, and only says how it is. `unfit` is why it cannot work. */
  notice?: { unfit?: string };
}

export interface RegistrationLimits extends XmlLimits {
  /** Also bounds the number of `only` globs. */
  maxProperties: number;
}

const DEFAULT_MAX_PROPERTIES = 1000;
/** A master that does not know `<notice>` refuses this version, where it would otherwise hand out a build. */
const NOTICE_VERSION = 0;

const MACHINE_PROPERTIES = ['os', 'family', 'version', 'machine', 'processor'];
/** Only the master sets these. Platform rules trust them, so a slave must not be able to. */
const RESERVED = ['name', 'user', 'ipnr', 'token'];

/**
 * A property that does not fit Bitten's `<package>`, because it has no dot or its key is no XML name, travels as
 * `<property name="…">`. An original master passes over that element, as it does `<only>`.
 */
export function writeRegistration({ name, properties, only, notice }: Registration): string {
  const get = (key: string) => properties.get(key) ?? '';
  const packages = new Map<string, Map<string, string>>();
  const extras: string[] = [];
  for (const [property, value] of properties) {
    if (MACHINE_PROPERTIES.includes(property) || RESERVED.includes(property)) continue;
    const [owner, key] = splitProperty(property) ?? [];
    if (owner && key) packages.set(owner, (packages.get(owner) ?? new Map([['name', owner]])).set(key, value));
    else extras.push(element('property', { name: property }, escapeText(value)));
  }
  const children = [
    element('platform', { processor: get('processor') }, escapeText(get('machine'))),
    element('os', { family: get('family'), version: get('version') }, escapeText(get('os'))),
    ...[...packages.values()].map((attributes) => element('package', attributes)),
    ...extras,
    ...only.map((glob) => element('only', {}, escapeText(glob))),
    notice ? element('notice', { unfit: notice.unfit }) : '',
  ];
  return element('slave', { name, version: notice ? NOTICE_VERSION : PROTOCOL_VERSION }, children.join(''));
}

/** The master joins the two with a dot again, so any cut will do that leaves a usable attribute name. */
function splitProperty(property: string): [string, string] | undefined {
  for (const { index } of property.matchAll(/\./g)) {
    const key = property.slice(index + 1);
    if (index > 0 && key !== 'name' && isPlainName(key)) return [property.slice(0, index), key];
  }
  return undefined;
}

/** The root may have any name, such as the `<register>` of Bitten's manual, and may leave out its version. */
export function parseRegistration(xml: string, limits: Partial<RegistrationLimits> = {}): Registration {
  const { maxProperties = DEFAULT_MAX_PROPERTIES } = limits;
  const root = parseXml(xml, limits);
  const notice = root.children.find((child) => child.name === 'notice');
  if (!notice) checkVersion(root.attributes.get('version'));
  const name = nameOf(root);

  const properties = new Map([['name', name]]);
  for (const [property, value] of root.children.flatMap(propertiesOf)) {
    if (value !== undefined && !RESERVED.includes(property)) properties.set(property, value);
  }
  const only = root.children.filter((child) => child.name === 'only').map(({ text }) => text);
  for (const [what, count] of Object.entries({ properties: properties.size, '<only> globs': only.length })) {
    if (count > maxProperties)
      throw new InputError(`the slave has ${count} ${what}, and the limit is ${maxProperties}`);
  }
  return { name, properties, only, ...(notice && { notice: { unfit: notice.attributes.get('unfit') || undefined } }) };
}

function checkVersion(version = String(PROTOCOL_VERSION)): void {
  if (/^\s*\d+\s*$/.test(version) && Number(version) === PROTOCOL_VERSION) return;
  throw new InputError(`Master-Slave version mismatch: master=${PROTOCOL_VERSION}, slave=${version.slice(0, 40)}`);
}

function nameOf({ name: tag, attributes, line }: XmlElement): string {
  const name = attributes.get('name');
  if (!name) throw new InputError(`<${tag}> needs a "name" attribute that is not empty`, { line });
  return name;
}

function propertiesOf(child: XmlElement): [string, string | undefined][] {
  const { attributes, text } = child;
  switch (child.name) {
    case 'platform':
      return Object.entries({ machine: text.trim(), processor: attributes.get('processor') });
    case 'os':
      return Object.entries({ os: text.trim(), family: attributes.get('family'), version: attributes.get('version') });
    case 'package': {
      const owner = nameOf(child);
      return [...attributes].filter(([key]) => key !== 'name').map(([key, value]) => [`${owner}.${key}`, value]);
    }
    case 'property':
      return [[nameOf(child), text]];
    default:
      return [];
  }
}
