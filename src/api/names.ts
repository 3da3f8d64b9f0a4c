import { hash } from 'node:crypto';

const MAX_LABEL = 63;

export function digest(value: unknown, length = 10): string {
  return hash('sha256', JSON.stringify(value)).slice(0, length);
}

/** A name that is also a DNS label: as much of `readable` as fits, then a digest of `identity` to keep it distinct. */
export function derivedName(readable: string, identity: unknown): string {
  const suffix = digest(identity);
  const stem = readable
    .slice(0, 200)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, MAX_LABEL - suffix.length - 1)
    .replace(/^-|-$/g, '');
  return stem ? `${stem}-${suffix}` : suffix;
}

/** The text itself if it is legal both as a name and as a label's value, and otherwise a distinct name that is. */
export function legalName(text: string): string {
  const legal =
    text.length <= MAX_LABEL && text.split('.').every((part) => /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/.test(part));
  return legal ? text : derivedName(text, text);
}
