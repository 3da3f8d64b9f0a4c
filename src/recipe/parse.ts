import { EVENTS, type If } from '../api/events.js';
import { InputError } from '../formats/errors.js';
import { parseXml, type XmlElement, type XmlLimits } from '../formats/xml.js';

const ON_ERROR = ['fail', 'continue', 'ignore'] as const;
export type OnError = (typeof ON_ERROR)[number];

export interface RecipeCommand {
  /** The namespace URI, or '' for none. */
  namespace: string;
  /** Without its prefix. */
  name: string;
  /** With `-` in their names turned to `_`, and without namespace declarations. Variables are not yet expanded. */
  attributes: Map<string, string>;
  line: number;
}

export interface Step {
  id: string;
  description?: string;
  onerror: OnError;
  /** It runs also after a failure that stops the build. */
  always?: true;
  if?: If;
  commands: RecipeCommand[];
  line: number;
}

export interface Recipe {
  /** The root's attributes, without namespace declarations. Each is a variable. */
  attributes: Map<string, string>;
  steps: Step[];
  root: XmlElement;
}

/**
 * Reads what is needed to run a recipe, and throws an InputError if that is missing. Like Bitten's slave, it takes the
 * `step` children of whatever root there is; `checkRecipe` applies the master's stricter rules.
 */
export function parseRecipe(xml: string, limits?: Partial<XmlLimits>): Recipe {
  const root = parseXml(xml, limits);
  const onerror = onErrorOf(root, 'fail');
  const steps = root.children.filter(isStep).map((step) => parseStep(step, root, onerror));
  return { attributes: new Map(ownAttributes(root)), steps, root };
}

export function localName({ name }: XmlElement): string {
  return name.slice(name.indexOf(':') + 1);
}

export function isStep(element: XmlElement): boolean {
  return localName(element) === 'step';
}

/** The index of the step that follows another, or -1. Once a failure has stopped the build, only `always` steps do. */
export function stepAfter(steps: readonly Step[], index: number, stopped: boolean): number {
  return steps.findIndex((step, at) => at > index && (!stopped || step.always));
}

function parseStep(step: XmlElement, root: XmlElement, inherited: OnError): Step {
  const { attributes, line } = step;
  const id = attributes.get('id');
  if (!id) throw new InputError('a step needs an "id" attribute that is not empty', { line });
  const description = attributes.get('description');
  const commands = step.children.map((command) => ({
    namespace: namespaceUriOf(command, [step, root]),
    name: localName(command),
    attributes: new Map(ownAttributes(command).map(([name, value]) => [name.replaceAll('-', '_'), value])),
    line: command.line,
  }));
  const always = attributes.get('always') ?? 'false';
  if (always !== 'true' && always !== 'false')
    throw new InputError(`always must be "true" or "false", not "${always}"`, { line });
  return {
    id,
    ...(description !== undefined && { description }),
    onerror: onErrorOf(step, inherited),
    ...(always === 'true' && { always: true }),
    ...conditionOf(step),
    commands,
    line,
  };
}

/** `if-branches`, `if-tags` and `if-events` hold lists with spaces between, which no branch or tag has in its name. */
function conditionOf({ attributes, line }: XmlElement): Pick<Step, 'if'> {
  const listIn = (name: string): string[] | undefined => attributes.get(`if-${name}`)?.split(/\s+/).filter(Boolean);
  const [branches, tags] = [listIn('branches'), listIn('tags')];
  const events = listIn('events')?.map((word) => {
    const event = EVENTS.find((known) => known === word);
    if (!event) throw new InputError(`if-events takes ${EVENTS.join(', ')}, not "${word}"`, { line });
    return event;
  });
  return (branches ?? tags ?? events) ? { if: { branches, tags, events } } : {};
}

function onErrorOf({ attributes, line }: XmlElement, inherited: OnError): OnError {
  const written = attributes.get('onerror') ?? inherited;
  const onerror = ON_ERROR.find((value) => value === written);
  if (!onerror) throw new InputError(`onerror must be "fail", "continue" or "ignore", not "${written}"`, { line });
  return onerror;
}

function ownAttributes({ attributes }: XmlElement): [string, string][] {
  return [...attributes].filter(([name]) => !/^xmlns(:|$)/.test(name));
}

function namespaceUriOf(command: XmlElement, ancestors: XmlElement[]): string {
  const prefix = command.name.slice(0, Math.max(command.name.indexOf(':'), 0));
  const declaration = prefix ? `xmlns:${prefix}` : 'xmlns';
  const declarer = [command, ...ancestors].find(({ attributes }) => attributes.has(declaration));
  const uri = declarer?.attributes.get(declaration) ?? '';
  if (uri || !prefix) return uri;
  // XML binds this prefix itself, so parsers refuse to have it declared. Bitten's manual writes `x:transform`.
  const advice = prefix === 'xml' ? 'XML reserves it, so choose another' : `add ${declaration}="…" to the root element`;
  throw new InputError(`the prefix of <${command.name}> is not declared; ${advice}`, { line: command.line });
}
