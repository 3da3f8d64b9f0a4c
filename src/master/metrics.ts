import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { isFinished, type AdmittedBuild } from '../api/build.js';

const SECONDS = [0.1, 0.5, 1, 5, 15, 60, 300, 900, 1800, 3600, 10_800];
const secondsBetween = (from = '', to = ''): number => Math.max(0, Date.parse(to) - Date.parse(from)) / 1000;

/** What `/metrics` shows. Counters count what this replica did; gauges show the whole installation. */
export class Metrics {
  readonly registry = new Registry();
  private readonly registers = [this.registry];

  readonly reconcileErrors = this.counter('reconcile_errors_total', 'Reconciles that failed and will be tried again.', [
    'controller',
  ]);
  readonly storeErrors = this.counter('store_errors_total', 'Calls of the store that failed, lost races aside.', [
    'operation',
    'code',
  ]);
  readonly storeCalls = this.counter('store_calls_total', 'Calls of the store.', ['operation', 'kind']);
  readonly noticeFailures = this.counter('notice_failures_total', 'Attempts to deliver a notice that failed.', [
    'namespace',
    'channel',
    'final',
  ]);
  private readonly results = this.counter('builds_total', 'Finished builds.', ['namespace', 'configuration', 'phase']);
  private readonly waits = this.histogram('build_wait_seconds', 'From being queued to being taken by a slave.');
  private readonly durations = this.histogram('build_duration_seconds', 'From being taken by a slave to the end.');

  /** A build has just entered its phase. */
  observePhase(build: AdmittedBuild): void {
    const { namespace, creationTimestamp } = build.metadata;
    const { phase, queuedAt = creationTimestamp, startedAt, finishedAt, attempt } = build.status;
    const labels = { namespace, platform: build.spec.platform ?? '' };
    if (phase === 'Running' && attempt === 1) this.waits.observe(labels, secondsBetween(queuedAt, startedAt));
    if (!isFinished(build)) return;
    this.results.inc({ namespace, configuration: build.spec.configuration, phase });
    if (startedAt) this.durations.observe(labels, secondsBetween(startedAt, finishedAt));
  }

  private counter<L extends string>(name: string, help: string, labelNames: L[]): Counter<L> {
    return new Counter({ name: `bitten_${name}`, help, labelNames, registers: this.registers });
  }

  private histogram(name: string, help: string): Histogram<'namespace' | 'platform'> {
    const labelNames = ['namespace', 'platform'] as const;
    return new Histogram({ name: `bitten_${name}`, help, labelNames, buckets: SECONDS, registers: this.registers });
  }

  /** A gauge that counts rows by their labels. */
  tally(name: string, help: string, labelNames: string[], rows: () => string[][]): void {
    const collect = (): void => {
      gauge.reset();
      for (const labels of rows()) gauge.labels(...labels).inc();
    };
    const gauge: Gauge = new Gauge({ name: `bitten_${name}`, help, labelNames, registers: this.registers, collect });
  }

  measure(name: string, help: string, value: () => number): void {
    const gauge: Gauge = new Gauge({
      name: `bitten_${name}`,
      help,
      registers: this.registers,
      collect: () => gauge.set(value()),
    });
  }
}
