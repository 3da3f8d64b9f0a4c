import { branchOf, PHASES, revisionOf, type AdmittedBuild } from '../../api/build.js';
import { empty } from '../components/blocks.js';
import { buildTable } from '../components/build-table.js';
import { foldingFilters, hidden, matches, search, select } from '../components/controls.js';
import { authorOf, headlineOf, TRIGGERS } from '../components/origin.js';
import { revision } from '../components/text.js';
import { html, type Content } from '../html.js';
import { configurationsOf, numberOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { descending, Pager } from '../paging.js';

/** The fields by which this page and the waterfall are narrowed. */
export function scopeOf(visit: PageRequest): { builds: AdmittedBuild[]; fields: Content } {
  const { parts, namespace } = visit;
  const [configuration, platform, branch] = ['configuration', 'platform', 'branch'].map((name) =>
    optionOf(visit, name),
  );
  const scope = configuration === undefined ? namespace : `${namespace}/${configuration}`;
  const namesOf = (resources: { metadata: { name: string } }[]): string[] =>
    resources.map(({ metadata }) => metadata.name).sort();
  const isIn = (build: AdmittedBuild): boolean =>
    (platform ?? build.spec.platform) === build.spec.platform &&
    (branch === undefined || branch === (build.spec.tag ?? branchOf(build)));
  return {
    builds: parts.builds.index.of(scope, 'pending', 'running', 'finished').filter(isIn),
    fields: [
      select('Configuration', 'configuration', 'All', namesOf(configurationsOf(visit)), configuration),
      select('Platform', 'platform', 'All', namesOf(parts.cache.all('TargetPlatform', namespace)), platform),
      search('Branch', branch, 'branch'),
    ],
  };
}

export function historyPage(visit: PageRequest): Page {
  const { builds, fields } = scopeOf(visit);
  const [phase, only, author, subject, trigger] = ['phase', 'revision', 'author', 'subject', 'trigger'].map((name) =>
    optionOf(visit, name),
  );
  const pullRequest = numberOf(visit, 'pullRequest');
  const isWanted = (build: AdmittedBuild): boolean => {
    const { spec, status } = build;
    return (
      (phase ?? status.phase) === status.phase &&
      (only === undefined || only === spec.revision || only === revisionOf(build)) &&
      (trigger === undefined || trigger === (spec.trigger ?? 'forced')) &&
      (pullRequest === undefined || pullRequest === spec.pullRequest?.number) &&
      (author === undefined ||
        matches(`${authorOf(build) ?? ''}\n${spec.try ? '' : (status.commit?.email ?? '')}`, author)) &&
      (subject === undefined || matches(headlineOf(build) ?? '', subject))
    );
  };
  const pager = new Pager<AdmittedBuild>(visit, 100);
  for (const build of builds) if (isWanted(build)) pager.offer(descending(build.status.number), () => build);
  const { items, links } = pager.close(['Newer', 'Older']);
  const form = foldingFilters(
    visit,
    fields,
    search('Pull request', pullRequest?.toString(), 'pullRequest'),
    search('Author', author, 'author'),
    search('Subject', subject, 'subject'),
    select('Trigger', 'trigger', 'All', Object.keys(TRIGGERS), trigger),
    select('Phase', 'phase', 'All', PHASES, phase),
    hidden('revision', only),
  );
  const body = html`<header class="heading"><h1>Builds ${only && html`of ${revision(only)}`}</h1></header>${form}
    ${items.length > 0 ? buildTable(visit, items) : empty('There is no build to show.')}${links}`;
  return { title: 'Builds', body, refresh: 3 };
}
