import type { Phase } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { isOfBranch } from '../components/origin.js';
import { html, type Html } from '../html.js';
import { configurationsOf, type PageAnswer, type PageRequest } from '../page-request.js';

const STATUSES: Partial<Record<Phase, string>> = { Succeeded: 'Success', Failed: 'Failure', Errored: 'Exception' };

function project({ parts, links }: PageRequest, configuration: BuildConfiguration): Html {
  const { metadata, status } = configuration;
  const [last] = (status?.platforms ?? []).toSorted(
    (a, b) => Date.parse(b.finishedAt ?? '') - Date.parse(a.finishedAt ?? ''),
  );
  const activity = parts.builds.index.of(keyOf(configuration), 'running').some(isOfBranch) ? 'Building' : 'Sleeping';
  return html`<Project name="${metadata.name}" activity="${activity}"
  lastBuildStatus="${(status?.result && STATUSES[status.result]) ?? 'Unknown'}" lastBuildLabel="${last?.number}"
  lastBuildTime="${last?.finishedAt ?? metadata.creationTimestamp}" webUrl="${links.absolute(links.configuration(metadata.name))}"/>
`;
}

/** For build monitors: a project for each active configuration, with the worst of its platforms' newest results. */
export function cctray(visit: PageRequest): PageAnswer {
  const projects = configurationsOf(visit)
    .filter(({ spec }) => spec.active !== false)
    .map((configuration) => project(visit, configuration));
  const list = html`<?xml version="1.0" encoding="utf-8"?>\n<Projects>\n${projects}</Projects>\n`;
  return { type: 'application/xml', text: list.toString() };
}
