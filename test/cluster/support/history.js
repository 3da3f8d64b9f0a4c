/** For tests that give an installed master a history, and look at it. */
import { until } from '../../support/wait.js';

export const applyAll = (namespace, ...items) =>
  namespace.apply(JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));

/** Gives a function that gets the JSON or text of a route, as the admin. */
export const apiOf = (master, namespace) => async (route) => {
  const response = await master.request('admin', `/api/v1/namespaces/${namespace.name}/${route}`);
  if (!response.ok) throw new Error(`${route}: ${response.status} ${await response.text()}`);
  return response.headers.get('content-type').includes('json') ? response.json() : response.text();
};

/** Waits for the finished build of a revision. */
export async function builtIn(api, revision) {
  const isIt = ({ spec, status }) => spec.revision === revision && status?.finishedAt;
  const { metadata } = await until(`a build of ${revision}`, async () => (await api('builds')).items.find(isIt), 150);
  return api(`builds/${metadata.name}`);
}
