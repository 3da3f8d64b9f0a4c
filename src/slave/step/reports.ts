import { existsSync } from 'node:fs';
import path from 'node:path';
import { type ResultReport, writeItem } from '../../protocol/result-writer.js';
import type { Items } from '../../reports/item.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { StepContext } from '../plugin.js';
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

/** Lets `<report>` learn how its step has run, which is no part of what plugins are promised. */
export const reportsOfStep = new WeakMap<StepContext, StepReports>();

/** A step's reports, one per category, masked and kept as XML. */
export class StepReports {
  /** The programs that the step has run so far: where, and whether they exited with 0. */
  readonly programs: { dir: string; passed: boolean }[] = [];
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

  /** Where the build's own repository is checked out. */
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
    for await (const item of items) {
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
