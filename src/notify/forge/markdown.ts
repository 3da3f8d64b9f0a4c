/** Users' text in a comment. As code it has no mention, link, reference or markup, on any forge. */
import { clip } from '../../formats/clip.js';
import { oneLine } from '../summary.js';

const LINE_LENGTH = 200;

const fenceFor = (text: string, shortest: number): string =>
  '`'.repeat(Math.max(shortest, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));

/** Format characters could turn the text around, or hide some. */
const visible = (text: string): string => text.replace(/\p{Cf}/gu, '');

export function code(given: string, length = LINE_LENGTH): string {
  const text = oneLine(visible(given), length) || '?';
  const fence = fenceFor(text, 1);
  return fence.length > 1 ? `${fence} ${text} ${fence}` : `${fence}${text}${fence}`;
}

/** A block inside an item of a list. No line begins at the margin, where GitLab looks for quick actions. */
export function block(given: string): string[] {
  const lines = given
    .split('\n')
    .map((line) =>
      clip(
        visible(line)
          .replaceAll('\t', '  ')
          .replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')
          .trimEnd(),
        LINE_LENGTH,
      ),
    )
    .filter(Boolean);
  const fence = fenceFor(lines.join('\n'), 3);
  return lines.length > 0 ? [`${fence}text`, ...lines, fence].map((line) => `  ${line}`) : [];
}
