// The reference tables of the docs. A page asks for one with `<!-- generated: NAME -->`, closed by `<!-- end -->`.
import { Command } from 'commander';
import { CUSTOM_KINDS, KINDS } from '#src/api/kinds.js';
import { REASONS } from '#src/api/reasons.js';
import { addGauges } from '#src/app/gauges.js';
import { addMasterOptions } from '#src/cli/master-options.js';
import { formatBytes, LIMITS } from '#src/master/limits.js';
import { Metrics } from '#src/master/metrics.js';
import { BOOKKEEPING, fieldRowsOf } from './field-tables.js';

const code = (text) => `\`${text}\``;

function table(head, rows) {
  const line = (cells) => `| ${cells.map((cell) => String(cell).replaceAll('|', '\\|')).join(' | ')} |`;
  return [line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n');
}

function kindSection(kind) {
  const { description, shortNames } = KINDS[kind];
  const short = shortNames.length > 0 ? ` Short name: ${shortNames.map(code)}.` : '';
  const notes = BOOKKEEPING[kind] ? `\n\nThe master's own notes: ${BOOKKEEPING[kind].map(code).join(', ')}.` : '';
  return `## ${kind}\n\n${description}${short}\n\n${table(['Field', 'Type', 'Meaning'], fieldRowsOf(kind))}${notes}`;
}

function masterFlags() {
  const { options } = addMasterOptions(new Command(), { data: '', listen: '0', logFormat: 'text' });
  const ownDefault = ['--data', '--listen', '--log-format'];
  const rows = options.map(({ flags, long, description, argChoices, defaultValue, defaultValueDescription }) => {
    const fallback = ownDefault.includes(long) ? 'see below' : code(defaultValueDescription ?? defaultValue);
    return [
      code(flags),
      description + (argChoices ? ` (${argChoices.map(code).join(', ')})` : ''),
      defaultValue === undefined ? '' : fallback,
    ];
  });
  return table(['Flag', 'Meaning', 'Default'], rows);
}

function metrics() {
  const all = new Metrics();
  addGauges({ metrics: all });
  const rows = all.registry
    .getMetricsAsArray()
    .map(({ name, type, labelNames, help }) => [code(name), type, labelNames.join(', '), help]);
  return table(['Metric', 'Type', 'Labels', 'Meaning'], rows);
}

function limits() {
  const shown = ({ value, unit }) =>
    unit === 'bytes' ? formatBytes(value) : `${value.toLocaleString('en')} ${unit}`.trim();
  const rows = Object.entries(LIMITS).map(([name, limit]) => [code(name), shown(limit), limit.of, limit.past]);
  return table(['Limit', 'Default', 'Of', 'Past it'], rows);
}

export const TABLES = {
  fields: () => CUSTOM_KINDS.map(kindSection).join('\n\n'),
  reasons: () =>
    table(
      ['Reason', 'Phase and meaning'],
      Object.entries(REASONS).map(([reason, text]) => [code(reason), text]),
    ),
  'master flags': masterFlags,
  metrics,
  limits,
};
