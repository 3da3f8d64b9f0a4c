/** What a build is for, and the `if` that keeps a step or a variable to some builds. */
import type { Static } from '@sinclair/typebox';
import { choice, group, list, optional, text } from './fields.js';

export const EVENTS = ['push', 'pullRequest', 'tag', 'schedule', 'forced', 'try'] as const;
export type BuildEvent = (typeof EVENTS)[number];

const glob = text('A name or glob.', { minLength: 1 });

export const IfSchema = group('Keeps it to some builds. A branch or a tag must match, and so must the event.', {
  branches: optional(list('Builds of these branches; never a pull request, a tag or a try.', glob, { minItems: 1 })),
  tags: optional(list('Builds of these tags.', glob, { minItems: 1 })),
  events: optional(list('Builds for these events.', choice('An event.', EVENTS), { minItems: 1 })),
});

export type If = Static<typeof IfSchema>;
