import type { V1Container, V1PodSpec } from '@kubernetes/client-node';
import { group, list, map, optional, text } from '../../src/api/fields.js';
import { formatViolation, violationsOf } from '../../src/api/validate.js';
import { InputError } from '../../src/formats/errors.js';

export interface Template {
  metadata?: { labels?: Record<string, string>; annotations?: Record<string, string> };
  spec?: Partial<V1PodSpec>;
}

const OPEN = { additionalProperties: true };
const objects = optional(list('', group('', {}, OPEN)));
const strings = optional(map('', text('')));
const containers = optional(list('', group('', { env: objects, volumeMounts: objects }, OPEN)));

/** The parts that we add to. The API server judges the rest. */
const SHAPE = group('', {
  metadata: optional(group('', { labels: strings, annotations: strings }, OPEN)),
  spec: optional(
    group('', { containers, initContainers: containers, volumes: objects, imagePullSecrets: objects }, OPEN),
  ),
});

export function readTemplate(template: Record<string, unknown> = {}): Template {
  const [fault] = violationsOf(SHAPE, template);
  if (fault) throw new InputError(formatViolation({ ...fault, path: ['pod', 'template', ...fault.path] }));
  return template;
}

/** The container named `build`, or else the first, runs the slave. */
export function splitContainers(template: Template): [slave: V1Container, sidecars: V1Container[]] {
  const all = template.spec?.containers ?? [];
  const slave = all.find(({ name }) => name === 'build') ?? all[0];
  return [{ ...slave, name: slave?.name ?? 'build' }, all.filter((container) => container !== slave)];
}
