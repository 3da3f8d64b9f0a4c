/** Reads a backup's members as input that anyone may have made. */
import { isAdmitted, isFinished, type Build, type BuildStatus } from '../../api/build.js';
import { CUSTOM_KINDS, KINDS, type CustomKind, type Resources } from '../../api/kinds.js';
import { API_VERSION, Annotation, type ObjectMeta } from '../../api/meta.js';
import { admitStatus } from '../../api/status-schema.js';
import { formatViolation, validateResource } from '../../api/validate.js';
import { clip } from '../../formats/clip.js';
import { InputError } from '../../formats/errors.js';
import { isSafeKey } from '../../store/blobs.js';
import { BLOBS, damaged, jsonOf, readArchive, RESOURCES, type Closing, type Member, type Opening } from './archive.js';

export type Saved = Resources[CustomKind];
export type Definition = Exclude<Saved, Build>;

/** All of a backup that is held in memory. */
export interface Contents extends Opening, Closing {
  definitions: Definition[];
  /** By name. Of their statuses only the number and the phase are here. */
  outlines: Map<string, Build>;
}

export const idOf = ({ kind, metadata }: { kind: string; metadata: { name: string } }): string =>
  `${kind}/${metadata.name}`;

/** Only what the master itself would store: no finalizer, no other namespace, and nothing but the five kinds. */
export async function resourceIn(member: Member): Promise<Saved> {
  const place = clip(member.name, 300);
  const given = await jsonOf(member);
  const kind = CUSTOM_KINDS.find((each) => each === given.kind);
  if (!kind) throw damaged(`${place} is of no kind that a backup holds`);
  const { status, violations } = admitStatus(kind, given.status, undefined);
  const [violation] = [...validateResource(kind, given), ...violations];
  if (violation) {
    const advice = 'The backup is damaged, or of a newer release';
    throw new InputError(`${advice}: in ${place}, ${clip(formatViolation(violation), 500)}`);
  }
  const { name, uid, labels, annotations, ownerReferences = [] } = given.metadata as ObjectMeta;
  if (member.name !== `${RESOURCES}${KINDS[kind].plural}/${name}.json`) throw damaged(`${place} holds ${kind} ${name}`);
  if (typeof uid !== 'string' || !Array.isArray(ownerReferences) || !ownerReferences.every(Boolean))
    throw damaged(`${place} has no uid, or owners that are not a list`);
  const { [Annotation.restoring]: _, ...others } = annotations ?? {};
  const metadata = { name, uid, labels, annotations: others, ownerReferences };
  return { apiVersion: API_VERSION, kind, metadata, spec: given.spec, status } as Saved;
}

/** The key of a blob within its namespace. */
export function blobIn({ name }: Member): string {
  const key = name.slice(BLOBS.length);
  if (name.startsWith(BLOBS) && isSafeKey(key) && key.includes('/') && key.length < 700) return key;
  throw damaged(`${clip(name, 300)} has no place in a backup`);
}

function outlineOf({ status, ...build }: Build): Build {
  return { ...build, status: status && { number: status.number, phase: status.phase } };
}

/** Reads all of a backup, and fails unless all of it can be restored. */
export async function inspect(archive: AsyncIterable<Uint8Array>): Promise<Contents> {
  const definitions = new Map<string, Definition>();
  const outlines = new Map<string, Build>();
  const numbers = new Set<number>();
  const summary = await readArchive(archive, async (member) => {
    if (!member.name.startsWith(RESOURCES)) return void blobIn(member);
    const resource = await resourceIn(member);
    if (resource.kind !== 'Build') return void definitions.set(idOf(resource), resource);
    const { name } = resource.metadata;
    const number = resource.status?.number;
    if (outlines.has(name) || (number !== undefined && (numbers.has(number) || number >= 1e14)))
      throw damaged(`the name or number of the build ${name} is not its own`);
    if (number !== undefined) numbers.add(number);
    outlines.set(name, outlineOf(resource));
  });
  return { ...summary, definitions: [...definitions.values()], outlines };
}

const RESTORED = 'It was restored from a backup';

/**
 * The status with which a build comes back. One that had not ended is admitted anew, so its recipe comes from the
 * repository and not from the archive. What one still owed may have been sent since, so it is not sent again.
 */
export function restoredStatusOf(build: Build, generation = 1): BuildStatus | undefined {
  if (!isAdmitted(build)) return undefined;
  const { status } = build;
  if (!isFinished(build)) {
    const { number, approved, slave, formerOwners = [] } = status;
    const owners = slave && [...new Set([...formerOwners, slave.owner])];
    return {
      number,
      approved,
      formerOwners: owners,
      phase: 'Pending',
      held: true,
      reason: 'Queued',
      message: RESTORED,
    };
  }
  const notifications = status.notifications
    ?.filter(({ start }) => !start)
    .map((each) => (each.state === 'pending' ? { ...each, state: 'skipped' as const, message: RESTORED } : each));
  return {
    ...status,
    observedGeneration: generation,
    conditions: status.conditions?.map((condition) => ({ ...condition, observedGeneration: generation })),
    notifications: notifications?.length ? notifications : undefined,
  };
}
