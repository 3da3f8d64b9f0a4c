/** `if`: which builds get a step or a variable. The master leaves the others out, so any slave can run the rest. */
import type { BuildEvent, If } from '../api/events.js';
import { anyGlobMatcher } from '../formats/glob.js';
import { writeElements } from '../formats/xml-write.js';
import type { XmlLimits } from '../formats/xml.js';
import { isStep, parseRecipe } from './parse.js';

/** What a build is for. A pull request and a try have neither a branch nor a tag. */
export interface Occasion {
  event: BuildEvent;
  branch?: string;
  tag?: string;
}

export function holdsFor({ branches, tags, events }: If = {}, { event, branch, tag }: Occasion): boolean {
  const matches = (globs?: string[], name?: string): boolean => !!globs && !!name && anyGlobMatcher(globs)(name);
  const named = (!branches && !tags) || matches(branches, branch) || matches(tags, tag);
  return named && (events?.includes(event) ?? true);
}

/** The recipe without the steps whose `if` does not hold; nothing if that leaves none. */
export function selectSteps(xml: string, occasion: Occasion, limits?: Partial<XmlLimits>): string | undefined {
  const { root, steps } = parseRecipe(xml, limits);
  const kept = root.children.filter(isStep).filter((_, index) => holdsFor(steps[index]?.if, occasion));
  if (kept.length === steps.length) return xml;
  return kept.length > 0 ? writeElements({ ...root, children: kept }) : undefined;
}
