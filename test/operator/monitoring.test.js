import t from 'tap';
import { addGauges } from '#src/app/gauges.js';
import { Metrics } from '#src/master/metrics.js';
import { alerts, dashboard, panelQueries } from '../support/monitoring.js';

const metrics = new Metrics();
addGauges({ metrics });
/** Each series' labels, with those that Prometheus adds. */
const series = new Map(
  metrics.registry.getMetricsAsArray().flatMap(({ name, type, labelNames }) => {
    const labels = [...labelNames, 'job', 'instance'];
    if (type !== 'histogram') return [[name, labels]];
    return [[`${name}_bucket`, [...labels, 'le']], ...['count', 'sum'].map((part) => [`${name}_${part}`, labels])];
  }),
);
const all = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

t.test('the alerts and the dashboard use only metrics and labels that exist', async (t) => {
  const variables = dashboard.templating.list.filter(({ type }) => type === 'query').map(({ query }) => query);
  for (const query of [...alerts.groups[0].rules.map(({ expr }) => expr), ...panelQueries, ...variables]) {
    const used = [...query.matchAll(/\b(bitten_\w+)(\{[^}]*\})?/g)];
    const grouped = all(query, /\bby \(([^)]*)\)/g).flatMap((list) => list.split(', '));
    const unknown = used.flatMap(([, name, selector = '']) => {
      const labels = [...grouped, ...all(selector, /(\w+)=/g)];
      if (!series.has(name)) return name;
      return labels.filter((label) => !series.get(name).includes(label)).map((label) => `${name}{${label}}`);
    });
    t.same([used.length > 0, unknown], [true, []], used[0]?.[1]);
  }
});
