import type { Static } from '@sinclair/typebox';
import { commonStatus, conditionOf } from './conditions.js';
import { flag, group, list, map, optional, text, time } from './fields.js';
import type { Resource } from './meta.js';

export const SlaveSpecSchema = group(
  'An external slave. The master creates this when the slave first polls.',
  { paused: optional(flag('Gives it no new builds. Those that it runs go on.', false)) },
  { default: {} },
);

export const SlaveStatusSchema = group('What the slave last said of itself.', {
  ...commonStatus,
  name: optional(text('Its name as it gave it.')),
  properties: optional(map('Its properties, which platform rules are matched against.', text('The value.'))),
  features: optional(list("Its protocol extensions. Bitten's original slave has none.", text('An extension.'))),
  only: optional(list('The configurations that it is limited to.', text('A glob.'))),
  platforms: optional(list('The platforms that it matches.', text('A name.'))),
  unfit: optional(text('Why it cannot work, by its own check. Until it can, it takes no builds.')),
  resting: optional(text('Why the master gives it no builds for a while.')),
  lastSeen: optional(time('When it was last heard from, to within five minutes.')),
});

export type SlaveStatus = Static<typeof SlaveStatusSchema>;
export type Slave = Resource<'Slave', Static<typeof SlaveSpecSchema>, SlaveStatus>;

/** `Online`, `Silent`, `Paused`, `Unfit`, `Resting` or `NoPlatform`. */
export const stateOf = (slave: Slave): string | undefined => conditionOf(slave)?.reason;

/** Why a slave that is there takes no builds for now, and will by itself again. */
export function troubleOf({ status }: Slave): { reason: 'Unfit' | 'Resting'; message: string } | undefined {
  if (status?.unfit) return { reason: 'Unfit', message: `It takes no builds while ${status.unfit}` };
  return status?.resting ? { reason: 'Resting', message: status.resting } : undefined;
}
