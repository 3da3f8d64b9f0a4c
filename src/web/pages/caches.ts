import type { CacheEntry, CacheFilter } from '../../api/caches.js';
import { clearCaches, listCaches } from '../../master/caches/caches.js';
import { formatBytes } from '../../master/limits.js';
import { empty, table } from '../components/blocks.js';
import { filters, hidden, select } from '../components/controls.js';
import { ago, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import {
  configurationsOf,
  formOf,
  mayAct,
  optionOf,
  type Page,
  type PageAnswer,
  type PageRequest,
} from '../page-request.js';

const SHOWN = 500;

const clearButton = (visit: PageRequest, label: string, { configuration, id }: CacheFilter): Content =>
  mayAct(visit) &&
  html`<form method="post" action="${visit.links.page('/caches/clear')}">${hidden('configuration', configuration)}${hidden('id', id)}<button>${label}</button></form>`;

function entryRow(visit: PageRequest, entry: CacheEntry, shown?: string): Html {
  const { id, configuration, paths, scope, platform, matrix = {}, system, key, size, build } = entry;
  const values = Object.entries(matrix).map(([name, value]) => `${name}=${value}`);
  return html`<tr id="cache-${id}">
    <th scope="row" class="text"><code>${paths}</code><p class="muted">key ${key}</p></th>
    <td class="text"><a href="${visit.links.configuration(configuration)}">${configuration}</a><p class="muted">${scope}</p></td>
    <td class="text">${joined([platform, ...values])}<p class="muted">${system}</p></td>
    <td class="number">${formatBytes(size)}</td>
    <td class="number"><a href="${visit.links.build(String(build))}">#${build}</a> <span class="muted">${ago(entry.savedAt)}</span></td>
    <td class="number muted">${ago(entry.usedAt)}</td>
    <td class="number">${clearButton(visit, 'Clear', { configuration: shown, id })}</td>
  </tr>`;
}

export async function cachesPage(visit: PageRequest): Promise<Page> {
  const { parts, namespace } = visit;
  const configuration = optionOf(visit, 'configuration');
  const entries = await listCaches(parts.blobs, namespace, { configuration });
  const names = configurationsOf(visit).map(({ metadata }) => metadata.name);
  const total = formatBytes(entries.reduce((sum, { size }) => sum + size, 0));
  const rows = entries.slice(0, SHOWN).map((entry) => entryRow(visit, entry, configuration));
  const list = html`<p class="muted">These take ${total}. Past ${formatBytes(parts.settings.limits.cacheSize)} in all, the least recently used go.
      ${entries.length > SHOWN && `The ${SHOWN} most recently used of ${entries.length} are shown.`}</p>
    ${table(['Cache', 'Of', 'Platform', '#Size', '#Saved', '#Last used', ''], rows, 'stacked')}`;
  const body = html`<header class="heading">
      <h1>Caches</h1>${filters(select('Configuration', 'configuration', 'all', names, configuration))}
      <div class="actions">${rows.length > 0 && clearButton(visit, 'Clear all of these', { configuration })}</div>
    </header>
    ${rows.length > 0 ? list : empty(html`No build has saved a cache. A step does if it has <code>cache</code>, and passes.`)}`;
  return { title: 'Caches', body };
}

export async function clearCachesForm(visit: PageRequest): Promise<PageAnswer> {
  const form = await formOf(visit);
  const [configuration, id] = ['configuration', 'id'].map((field) => form.get(field) ?? undefined);
  await clearCaches(visit.parts.blobs, visit.namespace, { configuration, id });
  return { location: visit.links.page('/caches', { configuration }) };
}
