/** What a build is of: a branch, a pull request, a tag or a try. */
import { branchOf, isProposal, type AdmittedBuild, type Build, type BuildSpec } from '../../api/build.js';
import { subjectOf } from '../../api/causes.js';
import { placeOf } from '../../api/shards.js';
import { clip } from '../../formats/clip.js';
import { html, type Content } from '../html.js';

/** Only these are in a branch's waterfall, feeds and lists of revisions. */
export const isOfBranch = (build: Build): boolean => !isProposal(build) && build.spec.tag === undefined;

export const TRIGGERS: Record<NonNullable<BuildSpec['trigger']>, string> = {
  commit: 'commit',
  pullRequest: 'pull request',
  tag: 'tag',
  schedule: 'schedule',
  forced: 'forced',
  rebuild: 'rebuild',
  try: 'try',
  bisect: 'bisect',
  dependency: 'dependency',
};

export const triggerOf = ({ spec }: Build): string => TRIGGERS[spec.trigger ?? 'forced'];

/** In a word or two. */
export function originOf(build: Build): string {
  const { pullRequest, tag, try: patch } = build.spec;
  if (pullRequest) return `PR ${pullRequest.number} → ${pullRequest.base}`;
  if (patch) return 'try';
  return tag === undefined ? branchOf(build) : `tag ${tag}`;
}

/** A try's commit is only where it starts from, and so is someone else's. */
export function authorOf({ spec, status }: AdmittedBuild): string | undefined {
  return spec.try ? spec.try.user : (spec.pullRequest?.author ?? status.commit?.author);
}

export function headlineOf({ spec, status }: AdmittedBuild): string | undefined {
  const subject = status.commit && subjectOf(status.commit);
  if (spec.try) return subject ? `Changes on top of "${subject}"` : 'Changes to try';
  return spec.pullRequest?.title ?? subject;
}

/** Anyone who may create a Build can write its address, so only one of the web becomes a link. */
export function pullRequestLink({ number, url = '' }: NonNullable<BuildSpec['pullRequest']>): Content {
  const label = `Pull request ${number}`;
  return /^https?:\/\//i.test(url) ? html`<a href="${url}">${label}</a>` : label;
}

export const forkTag = ({ spec }: Build): Content =>
  spec.pullRequest?.fork &&
  html`<span class="tag" title="Its head is in another repository, so it gets no secrets">fork</span>`;

export const shardName = ({ shard }: BuildSpec): string | undefined => shard && `shard ${placeOf(shard)}`;

export const shortHeadline = (build: AdmittedBuild): string => clip(headlineOf(build) ?? '', 200);
