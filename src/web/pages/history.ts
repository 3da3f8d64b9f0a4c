import { PHASES, type AdmittedBuild } from '../../api/build.js';
import { empty } from '../components/blocks.js';
import { buildTable } from '../components/builds.js';
import { filters, hidden, select } from '../components/controls.js';
import { revision } from '../components/text.js';
import { html, type Content } from '../html.js';
import { configurationsOf, optionOf, type Page, type PageRequest } from '../page-request.js';
import { descending, Pager } from '../paging.js';

/** The fields by which this page and the waterfall are narrowed. */
export function scopeOf(visit: PageRequest): { builds: AdmittedBuild[]; fields: Content } {
  const { parts, namespace } = visit;
  const [configuration, platform] = [optionOf(visit, 'configuration'), optionOf(visit, 'platform')];
  const scope = configuration === undefined ? namespace : `${namespace}/${configuration}`;
  const builds = parts.builds.index.of(scope, 'pending', 'running', 'finished');
  const namesOf = (resources: { metadata: { name: string } }[]): string[] =>
    resources.map(({ metadata }) => metadata.name).sort();
  return {
    builds: platform === undefined ? builds : builds.filter(({ spec }) => spec.platform === platform),
    fields: [
      select('Configuration', 'configuration', 'All', namesOf(configurationsOf(visit)), configuration),
      select('Platform', 'platform', 'All', namesOf(parts.cache.all('TargetPlatform', namespace)), platform),
    ],
  };
}

export function historyPage(visit: PageRequest): Page {
  const { builds, fields } = scopeOf(visit);
  const [phase, only] = [optionOf(visit, 'phase'), optionOf(visit, 'revision')];
  const pager = new Pager<AdmittedBuild>(visit, 100);
  for (const build of builds) {
    const { spec, status } = build;
    if ((phase ?? status.phase) === status.phase && (only ?? spec.revision) === spec.revision)
      pager.offer(descending(status.number), () => build);
  }
  const { items, links } = pager.close(['Newer', 'Older']);
  const body = html`<header class="heading">
      <h1>Builds ${only && html`of ${revision(only)}`}</h1>
      ${filters(fields, select('Phase', 'phase', 'All', PHASES, phase), hidden('revision', only))}
    </header>
    ${items.length > 0 ? buildTable(visit, items) : empty('There is no build to show.')}${links}`;
  return { title: 'Builds', body, refresh: 3 };
}
