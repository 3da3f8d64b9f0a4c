import type { Static } from '@sinclair/typebox';
import { commonStatus } from './conditions.js';
import { choice, count, flag, group, list, map, opaque, optional, text } from './fields.js';
import type { Resource } from './meta.js';

const RuleSchema = group('One rule. It fails when the slave lacks the property, or has it empty.', {
  property: text('family, os, version, machine, processor, name, ipnr, user, or PACKAGE.KEY.', { minLength: 1 }),
  pattern: text('A Python regular expression that must match at the start of the value. Case is ignored.', {
    maxLength: 4096,
  }),
});

const PodSchema = group('Starts a pod for each pending build. Needs the operator; `bitten serve` starts none.', {
  image: optional(text('The image to build in. It needs nothing of Bitten. Default: the slave image.')),
  template: optional(opaque('A PodTemplateSpec. The container named build, or else the first, runs the slave.')),
  properties: optional(map("Properties that the pod's slave has besides its own.", text('The value.'))),
  delivery: optional(
    choice(
      "How the slave gets into the image: an image volume or an init container. Default: the operator's setting.",
      ['volume', 'init'],
    ),
  ),
  maxPods: optional(count('The most pods at one time, warm ones included.', { default: 10 })),
  warmPods: optional(count('Idle pods to keep waiting. Each does one build.', { default: 0 })),
});

export const PlatformSpecSchema = group(
  'Which slaves may build for this platform.',
  {
    displayName: optional(text('The value of ${platform}; default: the name.')),
    rules: optional(list('All must hold. With none, any slave matches.', RuleSchema, { maxItems: 100 })),
    allowUntrusted: optional(flag("Also builds forks' pull requests and tries: with pod, only in its pods.")),
    pod: optional(PodSchema),
  },
  { default: {} },
);

export const PlatformStatusSchema = group('Whether the platform can be served.', {
  ...commonStatus,
  slaves: optional(count('External slaves that match and are online.')),
});

export type Rule = Static<typeof RuleSchema>;
export type TargetPlatform = Resource<
  'TargetPlatform',
  Static<typeof PlatformSpecSchema>,
  Static<typeof PlatformStatusSchema>
>;
