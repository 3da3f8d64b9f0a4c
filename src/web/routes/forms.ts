/** What the buttons do. Each answers with the page to go on to. */
import { BuildSpecSchema } from '../../api/build.js';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { cancelBuild, forceBuilds, rebuild, type ForceRequest } from '../../master/dispatch/actions.js';
import { pauseSlave } from '../../master/dispatch/pausing.js';
import { approveBuild } from '../../master/dispatch/approval.js';
import { formOf, namedIn, type PageAnswer, type PageRequest } from '../page-request.js';

function variablesOf(text: string): Record<string, string> {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== '');
  return Object.fromEntries(
    lines.map((line) => {
      const equals = line.indexOf('=');
      if (equals < 0) throw new InputError(`Write each variable as NAME=VALUE, which "${clip(line, 100)}" is not`);
      return [line.slice(0, equals).trim(), line.slice(equals + 1)];
    }),
  );
}

export async function force(visit: PageRequest): Promise<PageAnswer> {
  const configuration = await namedIn(visit, 'BuildConfiguration');
  const { name } = configuration.metadata;
  const form = await formOf(visit);
  const given = ['platform', 'branch', 'revision', 'variables'].flatMap((field) => {
    const value = form.get(field)?.trim();
    return value ? [[field, field === 'variables' ? variablesOf(value) : value] as const] : [];
  });
  const request: ForceRequest = Object.fromEntries(given);
  const violations = violationsOf(BuildSpecSchema, { ...request, configuration: name });
  if (violations.length > 0) throw new InputError(violations.map(formatViolation).join('; '));
  const [first, second] = await forceBuilds(visit.parts, configuration, request, visit.caller);
  if (first && !second) return { location: visit.links.build(first) };
  return { location: visit.links.configuration(name, '', { branch: request.branch }) };
}

export async function cancel(visit: PageRequest): Promise<PageAnswer> {
  const build = await namedIn(visit, 'Build');
  await cancelBuild(visit.parts, (await visit.parts.builds.fetch(build)) ?? build, visit.caller?.user);
  return { location: visit.links.build(build) };
}

export async function approve(visit: PageRequest): Promise<PageAnswer> {
  const build = await namedIn(visit, 'Build');
  await approveBuild(visit.parts, (await visit.parts.builds.fetch(build)) ?? build, visit.caller?.user);
  return { location: visit.links.build(build) };
}

export async function repeat(visit: PageRequest): Promise<PageAnswer> {
  const build = await namedIn(visit, 'Build');
  const [repeated] = await rebuild(visit.parts, build, visit.caller);
  return { location: repeated ? visit.links.build(repeated) : visit.links.configuration(build.spec.configuration) };
}

async function setPaused(visit: PageRequest, paused: boolean): Promise<PageAnswer> {
  const slave = await namedIn(visit, 'Slave');
  await pauseSlave(visit.parts, slave, paused, visit.caller?.user);
  const fromList = (await formOf(visit)).has('list');
  return { location: fromList ? visit.links.page('/slaves') : visit.links.slave(slave.metadata.name) };
}

export const pause = (visit: PageRequest): Promise<PageAnswer> => setPaused(visit, true);
export const resume = (visit: PageRequest): Promise<PageAnswer> => setPaused(visit, false);
