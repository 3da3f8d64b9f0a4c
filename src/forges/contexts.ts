/** The words of commit statuses. Branch protection refers to their names, so those must not change. */
import { digest } from '../api/names.js';
import { clip } from '../formats/clip.js';

const MAX_CONTEXT = 250;

/** GitHub refuses characters of four bytes. */
const plain = (text: string): string =>
  text
    .replace(/[\u{10000}-\u{10ffff}]/gu, '?')
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim();

export const descriptionOf = (text: string): string => clip(plain(text), 140);

export const wholeContextOf = (configuration: string): string => `bitten/${configuration}`.slice(0, MAX_CONTEXT);

/** What `commitStatus` calls a platform and combination. */
export const shortContextOf = (configuration: string, variant: string): string =>
  clip(plain(`bitten/${configuration}/${variant}`), MAX_CONTEXT);

/** The same, but two that differ only in what had to be left out stay apart. */
export function variantContextOf(configuration: string, variant: string): string {
  const short = shortContextOf(configuration, variant);
  return short === `bitten/${configuration}/${variant}`
    ? short
    : `${clip(short, MAX_CONTEXT - 9)} ${digest(variant, 8)}`;
}
