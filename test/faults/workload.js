/** What is built: each of ten commits, in every lane of a few configurations. */
import { configuration, login, platform, recipe, secret } from '../support/resources.js';

export const COMMITS = 10;
export const STEPS = ['one', 'two', 'three'];
export const PLUGIN = 'https://example.org/bitten/faults';

/**
 * Two are extra. Retention deletes the builds of `pruned` as the run goes on, and their blobs must go too. Those of
 * `checkouts` need the source, and keep no record.
 */
export const lanesOf = ({ builds, pods, checkouts }) => ({
  ...{ main: (builds - pods) / COMMITS, pods: pods / COMMITS },
  ...{ pruned: 1, checkouts: checkouts ? 2 : 0 },
});

const POD_STEPS = STEPS.map((id) => ({
  id,
  run: `echo "$BITTEN_NAME ${id} 0"; sleep 0.3; echo "$BITTEN_NAME ${id} 1"; printf %s "$BITTEN_NAME" >${id}.bin`,
  attach: [`${id}.bin`],
}));

/** A pod has no plugin to keep a record, but what its script does follows from its name. */
export const podRecordsOf = (name, digestOf) =>
  STEPS.map((step) => ({
    step,
    lines: [0, 1].map((index) => `${name} ${step} ${index}`),
    attachments: { [`${step}.bin`]: digestOf(name) },
    tests: [],
  }));

export function resourcesOf(options, { sourceUrl, forge }) {
  const steps = STEPS.map((id) => `<step id="${id}"><f:work step="${id}"/></step>`);
  const lanes = lanesOf(options);
  const building = (name, more) =>
    configuration(
      {
        source: { url: sourceUrl, pollInterval: '2s' },
        buildAll: true,
        bisect: false,
        notify: [{ commitStatus: { forge: 'gitea', url: forge.url, repository: 'a/b', secretRef: { name: 'forge' } } }],
        matrix: { lane: Array.from({ length: lanes[name] }, (_, index) => String(index)) },
        retention: { builds: options.builds },
        ...more,
      },
      name,
    );
  const pod = { maxPods: 3, properties: { 'faults.place': 'pod' } };
  return [
    login('slave'),
    login('admin'),
    secret('forge', { token: 'token' }),
    platform('any', { 'faults.place': 'outside' }),
    recipe(`<build xmlns:f="${PLUGIN}">${steps.join('')}</build>`),
    building('main'),
    building('pruned', { retention: { builds: 1 } }),
    ...(options.checkouts
      ? [
          recipe([{ id: 'one', checkout: {}, run: 'test -s counter' }], 'checkouts'),
          building('checkouts', { recipe: { name: 'checkouts' } }),
        ]
      : []),
    ...(options.pods > 0
      ? [
          platform('pods', { 'faults.place': 'pod' }, { pod }),
          recipe(POD_STEPS, 'pods'),
          building('pods', { recipe: { name: 'pods' }, platforms: ['pods'] }),
        ]
      : []),
  ];
}
