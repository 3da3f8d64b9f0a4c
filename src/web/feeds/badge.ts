import type { Phase } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import { HttpError } from '../../master/http.js';
import { html } from '../html.js';
import { namedIn, optionOf, type PageAnswer, type PageRequest } from '../page-request.js';

const LOOKS: Partial<Record<Phase, [word: string, colour: string]>> = {
  Succeeded: ['passing', '#1a7f37'],
  Failed: ['failing', '#c62828'],
  Errored: ['errored', '#9a6700'],
};

/** The text is stretched to this width, so it fits whatever font the reader has. */
const widthOf = (text: string): number =>
  Math.round([...text].reduce((sum, letter) => sum + (/[fijlrt .:-]/.test(letter) ? 4 : 7), 0));

export async function badge(visit: PageRequest): Promise<PageAnswer> {
  const { metadata, spec, status } = await namedIn(visit, 'BuildConfiguration');
  const platform = optionOf(visit, 'platform');
  if (platform !== undefined && !spec.platforms?.includes(platform))
    throw new HttpError(404, `${metadata.name} has no platform ${clip(platform, 100)}`);
  const phase =
    platform === undefined ? status?.result : status?.platforms?.find(({ name }) => name === platform)?.phase;
  const [word, colour] = (phase && LOOKS[phase]) ?? ['unknown', '#6e7781'];
  const label = platform ?? 'build';
  const [left, right] = [widthOf(label) + 12, widthOf(word) + 12];
  const picture = html`<svg xmlns="http://www.w3.org/2000/svg" width="${left + right}" height="20" role="img" aria-label="${label}: ${word}">
<title>${metadata.name} ${label}: ${word}</title>
<clipPath id="round"><rect width="${left + right}" height="20" rx="3"/></clipPath>
<g clip-path="url(#round)"><rect width="${left}" height="20" fill="#444d56"/><rect x="${left}" width="${right}" height="20" fill="${colour}"/></g>
<g fill="#fff" font-family="Verdana, DejaVu Sans, sans-serif" font-size="11">
<text x="6" y="14" textLength="${left - 12}">${label}</text><text x="${left + 6}" y="14" textLength="${right - 12}">${word}</text>
</g>
</svg>
`;
  return { type: 'image/svg+xml', text: picture.toString() };
}
