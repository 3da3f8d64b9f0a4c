import { existsSync } from 'node:fs';
import path from 'node:path';
import { type ResultReport, writeItem } from '../../protocol/result-writer.js';
import type { Items, ReportItem } from '../../reports/item.js';
import { isAbsolute, relativise } from '../../reports/reader.js';
import type { ReportOrigin } from '../commands/results/origin.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { RunningBuild } from '../runtime/build.js';
import { maskItem } from './mask-item.js';
import { Spool } from './spool.js';

const BATCH = 32 * 1024;
interface Report {
  generator?: string;
  spool: Spool;
  items: number;
  failures: number;
}

function inCheckout(item: ReportItem, baseDir: string, root: string): ReportItem {
  if (root === baseDir || typeof item.file !== 'string' || item.file === '') return item;
  const file = relativise(path.resolve(baseDir, item.file), root);
  return isAbsolute(file) ? item : { ...item, file };
}

/** A step's reports, one per category, masked and kept as XML. */
export class StepReports implements ReportOrigin {
  runner?: { dir: string; passed: boolean };
  readonly #reports = new Map<string, Report>();

  /** `onTrouble` hears of a report that cannot be kept, which a command may take for one that cannot be read. */
  constructor(
    private readonly build: RunningBuild,
    private readonly onTrouble: (message: string) => void,
  ) {}

  async add(category: string, generator: string | undefined, items: Items): Promise<void> {
    try {
      await this.#add(category, generator, items);
    } catch (error) {
      if (error instanceof InfrastructureError)
        this.onTrouble(`The ${category} report cannot be kept: ${error.message}`);
      throw error;
    }
  }

  async #add(category: string, generator: string | undefined, items: Items): Promise<void> {
    const added: Report = { generator, spool: new Spool(this.build.slave.workDir), items: 0, failures: 0 };
    try {
      await this.#read(category, items, added);
    } catch (error) {
      added.spool.close();
      throw error;
    }
    const report = this.#reports.get(category);
    if (!report) return void this.#reports.set(category, added);
    try {
      for (const xml of added.spool.text()) report.spool.append(xml);
      report.items += added.items;
      report.failures += added.failures;
    } catch (error) {
      // Half an item would make the whole result ill-formed.
      this.#reports.delete(category);
      report.spool.close();
      throw error;
    } finally {
      added.spool.close();
    }
  }

  noteProgram(generator: string | undefined, dir: string, passed: boolean): void {
    if (!generator?.endsWith('#checkout')) this.runner = { dir, passed };
  }

  checkoutDir(): string {
    const { baseDir, inputs } = this.build;
    const own = ['', inputs.variables.get('repository_url')];
    const checkouts = inputs.steps.flatMap(({ commands }) => commands).filter(({ name }) => name === 'checkout');
    const checkout =
      checkouts.find(({ attributes }) => own.includes(this.build.expand(attributes.get('url') ?? ''))) ??
      (checkouts.length === 1 ? checkouts[0] : undefined);
    const dir = path.resolve(baseDir, this.build.expand(checkout?.attributes.get('dir') ?? ''));
    return existsSync(dir) ? dir : baseDir;
  }

  list(): ResultReport[] {
    return [...this.#reports].map(([category, { generator, spool }]) => ({ category, generator, xml: spool.text() }));
  }

  describe(): string[] {
    return [...this.#reports].map(([category, { items, failures }]) => {
      const count = (noun: string) => `${items} ${noun}${items === 1 ? '' : 's'}`;
      return category === 'test' ? `${count('test')}, ${failures} failed` : count(`${category} item`);
    });
  }

  close(): void {
    for (const { spool } of this.#reports.values()) spool.close();
  }

  async #read(category: string, items: Items, report: Report): Promise<void> {
    let batch = '';
    // The commands for particular tools give paths from the build's directory.
    const root = report.generator ? this.checkoutDir() : this.build.baseDir;
    for await (const given of items) {
      const item = inCheckout(given, this.build.baseDir, root);
      this.build.inputs.signal.throwIfAborted();
      report.items++;
      if (item.status === 'failure' || item.status === 'error') report.failures++;
      batch += writeItem(
        category,
        maskItem(item, this.build.secrets, category === 'test' ? this.build.expectedAs : undefined),
      );
      if (batch.length < BATCH) continue;
      report.spool.append(batch);
      batch = '';
    }
    report.spool.append(batch);
  }
}
