import { EVENTS } from './events.js';
import { choice, group, list, optional, text } from './fields.js';

const glob = text('A name or glob.', { pattern: '^\\S+$', hint: 'a name or glob, without spaces' });

export const IfSchema = group('Keeps it to some builds. A branch or a tag must match, and so must the event.', {
  branches: optional(list('Builds of these branches; never a pull request, a tag or a try.', glob, { minItems: 1 })),
  tags: optional(list('Builds of these tags.', glob, { minItems: 1 })),
  events: optional(list('Builds for these events.', choice('An event.', EVENTS), { minItems: 1 })),
});
