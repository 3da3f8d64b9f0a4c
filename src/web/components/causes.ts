/** The culprit of a build's failures, or the suspects, or why there is none. */
import type { AdmittedBuild, Cause } from '../../api/build.js';
import { causesIn, commitIn, culpritOf, failuresIn, suspectsOf } from '../../api/causes.js';
import { html, type Content, type Html } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { commitLine, count, revision } from './text.js';

export function culpritLine({ links }: PageRequest, { spec, status }: AdmittedBuild, culprit: string): Html {
  const builds = links.page('/history', { configuration: spec.configuration, revision: culprit });
  const commit = commitIn(status, culprit);
  return html`<a href="${builds}"><b>Culprit</b></a> ${commit ? commitLine(commit) : revision(culprit)}`;
}

function headline(visit: PageRequest, build: AdmittedBuild, cause: Cause): Content {
  const culprit = culpritOf(build.status, cause);
  if (culprit) return culpritLine(visit, build, culprit);
  const [, lead, rest] = /^(No culprit:)(.*)$/s.exec(cause.message) ?? [];
  if (lead) return html`<b>${lead}</b>${rest}`;
  const heading = cause.state === 'searching' ? 'Searching for the culprit.' : 'No culprit was found.';
  return html`<b>${heading}</b> ${cause.message}`;
}

function suspectList({ status }: AdmittedBuild, cause: Cause): Content {
  const { shown, more } = suspectsOf(status, cause);
  const items = shown.map(({ id, commit }) => html`<li>${commit ? commitLine(commit) : revision(id)}</li>`);
  return (
    items.length > 0 &&
    html`<ul aria-label="Suspects">${items}${more > 0 && html`<li class="muted">and ${count(more)} earlier</li>`}</ul>`
  );
}

export function causeList(visit: PageRequest, build: AdmittedBuild): Content {
  return causesIn(build.status).map(
    (cause) => html`<div class="cause"><p>${headline(visit, build, cause)}</p>
      ${cause.count > 0 && html`<p class="muted">For ${failuresIn(cause)}</p>`}${suspectList(build, cause)}</div>`,
  );
}
