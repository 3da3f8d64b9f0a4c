/** V8's settings, which decide about a third of the slave's peak memory. */
import { setFlagsFromString } from 'node:v8';

let optimiserDisabled = false;

/**
 * A build's output is short-lived garbage, so a growing young generation would cost memory and save no time. Nor
 * do the compilers earn their 10 MiB while the work is done by the kernel and by regular expressions.
 */
export function reduceMemoryUse(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-opt');
  setFlagsFromString('--no-sparkplug');
  setFlagsFromString('--optimize-for-size');
  optimiserDisabled = true;
}

/** Parsing a large report is the one job that needs the optimising compiler. */
export function enableOptimiser(): void {
  if (optimiserDisabled) setFlagsFromString('--opt');
  optimiserDisabled = false;
}
