/** What a build is for. Apart from the schema, as the slave's bundle has no use for that. */
export const EVENTS = ['push', 'pullRequest', 'tag', 'schedule', 'forced', 'try'] as const;
export type BuildEvent = (typeof EVENTS)[number];

/** Keeps a step or a variable to some builds. */
export interface If {
  branches?: string[];
  tags?: string[];
  events?: BuildEvent[];
}
