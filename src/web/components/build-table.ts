import { isConclusive, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { html, type Html } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { table } from './blocks.js';
import { laneName, numberedChip, standingTag } from './builds.js';
import { authorOf, forkTag, originOf, shortHeadline, triggerOf } from './origin.js';
import { revisionLink } from './revisions.js';
import { ago, duration, joined } from './text.js';

function row(visit: PageRequest, build: AdmittedBuild): Html {
  const { links } = visit;
  const { metadata, spec, status } = build;
  const [author, origin] = [authorOf(build), originOf(build)];
  const same = {
    configuration: spec.configuration,
    ...(spec.pullRequest
      ? { pullRequest: spec.pullRequest.number }
      : spec.try
        ? { trigger: 'try' }
        : { branch: spec.tag ?? origin }),
  };
  const why = !isConclusive(build) && status.phase !== 'Running' && status.message;
  const notes = joined([
    revisionLink(visit, build, revisionOf(build)),
    author && html`<a class="quiet" href="${links.page('/history', { author })}">${author}</a>`,
    why,
  ]);
  return html`<tr id="build-${status.number}">
    <td>${numberedChip(visit, build)}</td>
    <td class="text change-cell"><p class="subject" title="${status.commit?.message}">${shortHeadline(build)}</p><p class="muted">${notes}</p></td>
    <td class="name">${origin && html`<a class="quiet" href="${links.page('/history', same)}">${origin}</a>`} ${forkTag(build)}</td>
    <td class="name"><a href="${links.configuration(spec.configuration)}">${spec.configuration}</a>
      <span class="muted">${laneName(visit, spec)}</span> ${standingTag(build)}</td>
    <td class="muted">${triggerOf(build)}</td>
    <td class="wide number">${duration(status)}</td>
    <td class="number muted">${ago(status.finishedAt ?? status.startedAt ?? metadata.creationTimestamp)}</td>
  </tr>`;
}

export const buildTable = (visit: PageRequest, builds: AdmittedBuild[]): Html =>
  table(
    ['Build', 'Change', 'Branch', 'Configuration', 'Trigger', '~#Took', '#When'],
    builds.map((build) => row(visit, build)),
    'stacked builds',
  );
