import type { StepContext } from '../../plugin.js';

/** Where and how a step's reports were made. */
export interface ReportOrigin {
  /** The last program that the step has run, which is taken to have written them. */
  readonly runner?: { dir: string; passed: boolean };
  /** Where the build's own repository is checked out. */
  checkoutDir(): string;
}

/** Beside the context, as it is no part of what plugins are promised. */
export const reportOrigins = new WeakMap<StepContext, ReportOrigin>();
