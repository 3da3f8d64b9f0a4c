import type { AdmittedBuild } from '../../api/build.js';
import { causeLinesOf, subjectOf } from '../../api/causes.js';
import { keyOf } from '../../api/meta.js';
import { describe, titleOf } from '../components/builds.js';
import { isOfBranch } from '../components/origin.js';
import { html, type Html } from '../html.js';
import { namedIn, paramOf, type PageAnswer, type PageRequest } from '../page-request.js';
import { sentenceOf, standingOf } from '../standing.js';

const ENTRIES = 50;

function entry(visit: PageRequest, build: AdmittedBuild): Html {
  const { number, phase, message, commit, shortRevision, finishedAt } = build.status;
  const standing = standingOf(build);
  const summary = [
    message,
    commit && `${shortRevision} by ${commit.author}: ${subjectOf(commit)}`,
    ...causeLinesOf(build.status),
    standing && sentenceOf(standing),
  ].filter(Boolean);
  return html`<entry>
<id>urn:uuid:${build.metadata.uid}</id>
<title>${phase}: #${number} ${describe(visit, build)}${standing && ` (${standing.label})`}</title>
<link href="${visit.links.absolute(visit.links.build(build))}"/>
<updated>${finishedAt}</updated>
<category term="${phase}"/>
${commit?.author && html`<author><name>${commit.author}</name></author>`}
<summary>${summary.join('\n')}</summary>
</entry>
`;
}

/** The builds that ended last, of a configuration or of the whole namespace. */
export async function atomFeed(visit: PageRequest): Promise<PageAnswer> {
  const { parts, namespace, links } = visit;
  const configuration = paramOf(visit, 'name') === undefined ? undefined : await namedIn(visit, 'BuildConfiguration');
  const endOf = ({ status }: AdmittedBuild): number => Date.parse(status.finishedAt ?? '');
  const builds = parts.builds.index
    .of(configuration ? keyOf(configuration) : namespace, 'finished')
    .filter(isOfBranch)
    .sort((a, b) => endOf(b) - endOf(a))
    .slice(0, ENTRIES);
  const page = links.absolute(configuration ? links.configuration(configuration.metadata.name) : links.page('/'));
  const self = `${page.replace(/\/$/, '')}/feed.atom`;
  const feed = html`<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<id>${self}</id>
<title>Builds of ${configuration ? titleOf(configuration) : namespace}</title>
<link rel="self" href="${self}"/>
<link href="${page}"/>
<updated>${builds[0]?.status.finishedAt ?? configuration?.metadata.creationTimestamp ?? new Date(0).toISOString()}</updated>
<author><name>Bitten</name></author>
${builds.map((build) => entry(visit, build))}</feed>
`;
  return { type: 'application/atom+xml', text: feed.toString() };
}
