/** The figures of a build's reports. */
import { isProposal, type AdmittedBuild } from '../../api/build.js';
import type { MetricItem } from '../../api/reports.js';
import { facts, section } from '../components/blocks.js';
import { state } from '../components/builds.js';
import { change, count, counted } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { branchesOf } from './coverage.js';

const amountOf = (value: number, unit = ''): string =>
  `${Number.isInteger(value) ? count(value) : value} ${unit}`.trim();

const note = (text: Content): Content => text && html`<p class="muted">${text}</p>`;

function comparison({ value, usual, unit }: MetricItem): Content {
  if (usual === undefined) return undefined;
  const share =
    usual === 0 ? '' : `, ${value > usual ? '+' : '−'}${Math.abs(Math.round((100 * (value - usual)) / usual))}%`;
  return html`<span class="muted">usually ${amountOf(Number(usual.toPrecision(6)), unit)}${share}</span>`;
}

export function worseMetrics({ links }: PageRequest, { spec, status }: AdmittedBuild): Content {
  const { worse = 0, items = [] } = status.reports?.metric ?? {};
  const lines = items
    .filter((item) => item.worse)
    .map(
      (item) =>
        html`<li>${state('warned', 'worse')} <b>${item.name}</b> ${amountOf(item.value, item.unit)} ${comparison(item)}</li>`,
    );
  const trend = links.configuration(spec.configuration, '', { branch: spec.pullRequest?.base ?? spec.branch });
  return (
    lines.length > 0 &&
    section(
      'worse',
      html`Metrics that got worse <span class="muted">${count(Math.max(worse, lines.length))}</span>`,
      html`<ul class="list">${lines}</ul><p class="muted">This fails nothing. <a href="${trend}#trends">Charts</a></p>`,
    )
  );
}

export function reportTotals({ links }: PageRequest, build: AdmittedBuild): Content {
  const { test, coverage, lint, metric } = build.status.reports ?? {};
  const link = (path: string, text: string): Html => html`<a href="${links.build(build, path)}">${text}</a>`;
  const { new: fresh, stillFailing, flaky, expected, fixed, unexpectedPass } = test?.verdicts ?? {};
  const kinds = {
    'newly failing': fresh,
    [isProposal(build) ? 'failing in the base too' : 'still failing']: stillFailing,
    flaky,
    'failing as expected': expected,
    fixed,
    'passing unexpectedly': unexpectedPass,
    skipped: test?.ignore,
  };
  const notes = Object.entries(kinds).map(([label, amount = 0]) => note(amount > 0 && `${count(amount)} ${label}`));
  const metrics = (metric?.items ?? []).map(({ name, value, unit, worse }): [string, Content] => [
    name,
    [amountOf(value, unit), worse && html` <span class="tag warned">worse</span>`],
  ]);
  const patch = coverage?.patch;
  const list = facts([
    ['Tests', test && [link('/tests', `${count(test.success)} of ${count(test.total)} passed`), notes]],
    [
      'Coverage',
      coverage && [
        link('/coverage', `${coverage.percentage}%`),
        change(coverage.change, 'more'),
        note(branchesOf(coverage)),
      ],
    ],
    [
      'Patch coverage',
      patch &&
        (patch.lines === 0
          ? 'No code changed'
          : [
              link('/diff', `${patch.percentage}%`),
              note(`${count(patch.covered)} of ${counted(patch.lines, 'changed line')}`),
            ]),
    ],
    [
      'Lint',
      lint && [
        link('/lint', counted(lint.problems, 'problem')),
        change(lint.change, 'less'),
        note(lint.new ? link('/lint?new=true', `${count(lint.new)} new`) : undefined),
      ],
    ],
    ...metrics,
  ]);
  return (test ?? coverage ?? lint ?? metric) && section('reports', 'Reports', list);
}
