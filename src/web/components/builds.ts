/** Builds in brief, as every page shows them. */
import type { AdmittedBuild, Build, BuildSpec, Phase } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { clip } from '../../formats/clip.js';
import { html, type Content, type Html } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { sentenceOf, standingOf } from '../standing.js';
import { shardName } from './origin.js';
import { count } from './text.js';

/** The class that gives a state its colour and its sign; the sign is for those who cannot tell the colours apart. */
export type Tone = 'passed' | 'failed' | 'warned' | 'running' | 'waiting' | 'neutral' | 'flaky';

export const TONES: Record<Phase, Tone> = {
  Pending: 'waiting',
  Running: 'running',
  Succeeded: 'passed',
  Failed: 'failed',
  Errored: 'warned',
  Cancelled: 'neutral',
};

export const state = (tone: Tone, label: Content): Html => html`<span class="state ${tone}">${label}</span>`;

export const titleOf = ({ metadata, spec }: BuildConfiguration): string =>
  spec.label || spec.displayName || metadata.name;

export const platformName = ({ parts, namespace }: PageRequest, name = ''): string =>
  parts.cache.get('TargetPlatform', `${namespace}/${name}`)?.spec.displayName || name;

export const assignments = (values: Record<string, string> = {}): string =>
  Object.entries(values)
    .map(([name, value]) => `${name}=${value}`)
    .join(' ');

/** The platform, with the combination of the matrix if there is one. */
export const laneName = (visit: PageRequest, { platform, matrix }: Pick<BuildSpec, 'platform' | 'matrix'>): string =>
  `${platformName(visit, platform)} ${assignments(matrix)}`.trim();

export const describe = (visit: PageRequest, build: Build): string =>
  [build.spec.configuration, laneName(visit, build.spec)].filter(Boolean).join(' on ');

/** The outcome in a word or two. */
export function outcomeOf({ status }: AdmittedBuild): string {
  const { failure = 0, error = 0, verdicts } = status.reports?.test ?? {};
  const failing = failure + error - (verdicts?.expected ?? 0);
  if (status.phase === 'Failed' && failing > 0) return `${count(failing)} failing`;
  const step = status.steps?.find((each) => each.status === 'failure' && !each.ignored);
  if (status.reason === 'StepFailed' && step) return `${clip(step.id, 20)} failed`;
  if (status.reason === 'MergeConflict') return 'conflict';
  if (status.reason === 'AwaitingApproval') return 'needs approval';
  return status.phase === 'Succeeded' ? 'passed' : status.phase.toLowerCase();
}

/** A link to a build in the colour of its phase. */
export function chip({ links }: PageRequest, build: AdmittedBuild, label: Content = outcomeOf(build)): Html {
  const { number, phase, message } = build.status;
  const title = [`#${number} ${phase}`, assignments(build.spec.matrix), standingOf(build)?.label, message]
    .filter(Boolean)
    .join('\n');
  return html`<a class="state ${TONES[phase]}" href="${links.build(build)}" title="${title}">${label}</a>`;
}

/** The same with its number in front. */
export const numberedChip = (visit: PageRequest, build: AdmittedBuild, label: Content = outcomeOf(build)): Html =>
  chip(visit, build, html`<span class="id">#${build.status.number}</span> ${label}`);

/** Marks a build that does not count for its branch. */
export function standingTag(build: Build): Content {
  if (build.spec.shard) return html`<span class="tag">${shardName(build.spec)}</span>`;
  const standing = standingOf(build);
  return standing && html`<span class="tag" title="${sentenceOf(standing)}">${standing.label}</span>`;
}

export const newestFirst = (a: AdmittedBuild, b: AdmittedBuild): number => b.status.number - a.status.number;
