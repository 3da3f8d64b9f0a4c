/** What all pages of a build share. */
import { isFinished, isProposal, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import { stepsReporting } from '../../master/builds/stored-results.js';
import { describe, laneName, standingTag, state, titleOf, TONES } from '../components/builds.js';
import { button, tabs, type Tab } from '../components/controls.js';
import { authorOf, forkTag, originOf, pullRequestLink, shortHeadline } from '../components/origin.js';
import { revisionLink } from '../components/revisions.js';
import { joined } from '../components/text.js';
import { html, type Content } from '../html.js';
import type { Page, PageRequest } from '../page-request.js';
import { mayDevelop, mayRepeat } from '../permissions.js';

type Part = 'Summary' | 'Log' | 'Tests' | 'Coverage' | 'Lint' | 'Diff' | 'Source';

const REPORTS = [
  ['Tests', 'test', '/tests'],
  ['Coverage', 'coverage', '/coverage'],
  ['Lint', 'lint', '/lint'],
] as const;

function tabsOf({ links }: PageRequest, build: AdmittedBuild, current: Part): Tab[] {
  const { steps = [] } = build.status;
  const failed = isFinished(build) ? steps.findIndex((step) => step.status === 'failure' && !step.ignored) : -1;
  const parts: [Part, string][] = [['Summary', '']];
  if (isProposal(build) && build.status.merge?.revision && !build.spec.shard) parts.push(['Diff', '/diff']);
  if (steps.length > 0) parts.push(['Log', `/log/${failed < 0 ? steps.length - 1 : failed}#end`]);
  for (const [part, category, path] of REPORTS)
    if (stepsReporting(build, category).length > 0) parts.push([part, path]);
  return parts.map(([part, path]) => [part, links.build(build, path), part === current]);
}

/** What was built, in a line. */
function subtitleOf(visit: PageRequest, build: AdmittedBuild): Content {
  const { pullRequest } = build.spec;
  const origin = pullRequest ? [pullRequestLink(pullRequest), ` into ${pullRequest.base}`] : originOf(build);
  const notes = joined([origin, authorOf(build), revisionLink(visit, build, revisionOf(build))]);
  return (
    notes && html`<p class="subtitle">${shortHeadline(build)} ${forkTag(build)} <span class="muted">${notes}</span></p>`
  );
}

export function buildFrame(visit: PageRequest, build: AdmittedBuild, part: Part, content: Content): Page {
  const { parts, links } = visit;
  const { number, phase } = build.status;
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  const finished = isFinished(build);
  const action = finished
    ? configuration && mayRepeat(visit, configuration, build) && button(links.build(build, '/rebuild'), 'Rebuild')
    : button(links.build(build, '/cancel'), 'Cancel');
  const name = configuration
    ? html`<a href="${links.configuration(build.spec.configuration)}">${titleOf(configuration)}</a>`
    : build.spec.configuration;
  const lane = laneName(visit, build.spec);
  const body = html`<header class="heading">
      <h1>${name} ${number > 0 && `#${number}`} ${lane && html`<span class="muted">on ${lane}</span>`}</h1>
      ${state(TONES[phase], phase)}${standingTag(build)}<div class="actions">${mayDevelop(visit) && action}</div>
    </header>${subtitleOf(visit, build)}
    ${tabs('Parts of the build', tabsOf(visit, build, part))}${content}`;
  const title = `${part === 'Summary' ? phase : part} · ${number > 0 ? `#${number} ` : ''}${describe(visit, build)}`;
  return { title, body, refresh: finished ? undefined : 3 };
}
