import { spawnSync } from 'node:child_process';
import t from 'tap';
import { alerts, panelQueries } from '../support/monitoring.js';
import { scratch } from '../support/repository.js';
import { needs } from '../support/tools.js';

const WAIT = 'build_wait_seconds';
const ERRORED = 'builds_total{phase="Errored"}';

/** What happened, minute by minute, and the alert that fires after 25 minutes. */
const CASES = [
  ['builds wait, and none runs', { 'queue_ready{}': '3x30' }, 'QueueStuck'],
  ['builds wait behind a long one', { 'queue_ready{}': '3x30', 'builds_running{}': '1x30' }],
  ['builds wait, and short ones pass', { 'queue_ready{}': '3x30', [`${WAIT}_count{}`]: '0+1x30' }],
  ...[
    ['long', '0x30', 'QueueSlow'],
    ['short', '0+1x30'],
  ].map(([what, quick, alert]) => [
    `${what} waits`,
    Object.fromEntries(
      ['900', '1800', '+Inf'].map((le) => [`${WAIT}_bucket{le="${le}"}`, le === '900' ? quick : '0+1x30']),
    ),
    alert,
  ]),
  ['the first errored build', { [ERRORED]: '_x20 1x10' }, 'BuildsErrored'],
  ['a later one', { [ERRORED]: '4x50 5x20' }, 'BuildsErrored', 60],
  ['one long ago', { [ERRORED]: '1x70' }, undefined, 60],
  ['failed builds', { 'builds_total{phase="Failed"}': '0+1x30' }],
  ['a silent slave', { 'slaves{state="Silent"}': '1x30' }, 'SlavesSilent'],
  ['a notice given up', { 'notice_failures_total{final="true"}': '_x20 1x10' }, 'NoticesUndelivered'],
  ['a notice tried again', { 'notice_failures_total{final="false"}': '0+1x30' }],
  ['a namespace out', { 'namespace_out{}': '1x30' }, 'NamespaceOut'],
];

t.test(
  'each alert fires when it should, and Prometheus takes the dashboard’s queries',
  needs('promtool'),
  async (t) => {
    const tests = CASES.map(([name, series, alert, minutes = 25]) => ({
      name,
      interval: '1m',
      input_series: Object.entries(series).map(([text, values]) => ({
        series: `bitten_${text.replace('{', '{job="bitten",namespace="ci",')}`,
        values,
      })),
      promql_expr_test: [
        {
          expr: 'count by (alertname, namespace) (ALERTS{alertstate="firing"})',
          eval_time: `${minutes}m`,
          exp_samples: alert ? [{ labels: `{alertname="Bitten${alert}",namespace="ci"}`, value: 1 }] : [],
        },
      ],
    }));
    const panels = { name: 'panels', rules: panelQueries.map((expr, index) => ({ record: `panel${index}`, expr })) };
    const cwd = scratch({
      'rules.yaml': JSON.stringify({ groups: [...alerts.groups, panels] }),
      'tests.yaml': JSON.stringify({ rule_files: ['rules.yaml'], tests }),
    });
    const { status, stdout, stderr } = spawnSync('promtool', ['test', 'rules', 'tests.yaml'], {
      cwd,
      encoding: 'utf8',
    });
    t.equal(status, 0, stdout + stderr);
  },
);
