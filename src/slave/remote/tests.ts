/** Asks the master which test files to run, and tells it how long they took. */
import type { TestChoice, TestQuery, TestRun } from '../../protocol/test-files.js';
import { describeAnswer, type HttpResponse } from '../http/exchange.js';
import { InfrastructureError } from '../infrastructure-error.js';
import type { BuildInputs } from '../runtime/build.js';
import type { BuildLink } from './link.js';

export function testPlannerOf(link: BuildLink): BuildInputs['tests'] {
  const post = async (path: string, body: TestQuery | TestRun): Promise<HttpResponse> => {
    const headers = { 'content-type': 'application/json' };
    const response = await link.send('POST', path, { headers, body: JSON.stringify(body) });
    link.signal.throwIfAborted();
    return response;
  };
  return {
    async choose(query) {
      const response = await post('/tests/', query);
      if (response.status === 200) return (JSON.parse(response.body.toString()) as TestChoice).files;
      if (response.status === 422) throw new Error(response.body.toString());
      throw new InfrastructureError(`asked which files to run, the master answered ${describeAnswer(response)}`);
    },
    async note(run) {
      if (link.slave.options.dryRun) return;
      const response = await post('/timings/', run);
      if (response.status >= 300) link.slave.logger.warning(`The master refused timings (${describeAnswer(response)})`);
    },
  };
}
