/** The culprit of a build's failures, or the suspects, or why there is none. */
import { isProposal, type AdmittedBuild, type Cause } from '../../api/build.js';
import { causesIn, culpritOf, failuresIn, suspectsOf } from '../../api/causes.js';
import { html, type Content, type Html } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { revisionLine } from './revisions.js';
import { count } from './text.js';

export function culpritLine(visit: PageRequest, build: AdmittedBuild, culprit: string): Html {
  const builds = visit.links.page('/history', { configuration: build.spec.configuration, revision: culprit });
  return html`<a href="${builds}"><b>Culprit</b></a> ${revisionLine(visit, build, culprit)}`;
}

function headline(visit: PageRequest, build: AdmittedBuild, cause: Cause): Content {
  const culprit = culpritOf(build.status, cause);
  if (culprit) return culpritLine(visit, build, culprit);
  const [, lead, rest] = /^(No culprit:)(.*)$/s.exec(cause.message) ?? [];
  // Nobody looks for the culprit of a change that is not merged.
  if (lead && isProposal(build)) return rest?.trim().replace(/^./, (letter) => letter.toUpperCase());
  if (lead) return html`<b>${lead}</b>${rest}`;
  const heading = cause.state === 'searching' ? 'Searching for the culprit.' : 'No culprit was found.';
  return html`<b>${heading}</b> ${cause.message}`;
}

function suspectList(visit: PageRequest, build: AdmittedBuild, cause: Cause): Content {
  const { shown, more } = suspectsOf(build.status, cause);
  const items = shown.map(({ id }) => html`<li>${revisionLine(visit, build, id)}</li>`);
  return (
    items.length > 0 &&
    html`<ul aria-label="Suspects">${items}${more > 0 && html`<li class="muted">and ${count(more)} earlier</li>`}</ul>`
  );
}

/** `named` says that the page has named the failures already, so that a lone cause need not. */
export function causeList(visit: PageRequest, build: AdmittedBuild, named = false): Content {
  return causesIn(build.status).map(
    (cause, _, { length }) => html`<div class="cause"><p>${headline(visit, build, cause)}</p>
      ${cause.count > 0 && !(named && length === 1) && html`<p class="muted">For ${failuresIn(cause)}</p>`}${suspectList(visit, build, cause)}</div>`,
  );
}
