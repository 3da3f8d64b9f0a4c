import t from 'tap';
import { digestOf, podManifest } from '#operator/pods/manifest.js';

const settings = {
  user: 1000,
  slaveImage: 'slave:1',
  pullPolicy: 'Never',
  pullSecrets: ['hub'],
  masterUrl: 'http://master',
};
const blueprint = (pod, delivery = 'volume') => ({
  platform: { kind: 'TargetPlatform', metadata: { name: 'linux', namespace: 'ci', uid: 'u' }, spec: { pod } },
  settings,
  delivery,
});
const manifest = (pod, delivery) => podManifest(blueprint(pod, delivery), { name: 'p', token: 't' });
const withSpec = (spec, delivery) => manifest({ image: 'busybox', template: { spec } }, delivery).spec;
const hardened = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };

t.test('the slave image needs nothing brought in', async (t) => {
  const { spec } = manifest({});
  t.match(spec.containers, [{ image: 'slave:1', imagePullPolicy: 'Never', command: ['/bitten/ld.so'] }]);
  t.equal(spec.containers[0].args.at(-1), 'http://master/ns/ci/builds');
  t.same([spec.initContainers, spec.volumes], [[], [{ name: 'bitten-workspace', emptyDir: {} }]]);
  t.same(spec.imagePullSecrets, [{ name: 'hub' }]);
});

t.test('the container named build runs the slave, or else the first', async (t) => {
  const slaveOf = (...names) =>
    withSpec({ containers: names.map((name) => ({ name })) }).containers.find((it) => it.command).name;
  t.same([slaveOf('db', 'build'), slaveOf('main', 'db'), slaveOf()], ['build', 'main', 'build']);
});

t.test("a template's own HOME and workspace are kept, but not what would break the slave", async (t) => {
  const own = { env: [{ name: 'HOME', value: '/home' }], volumeMounts: [{ name: 'big', mountPath: '/workspace' }] };
  const spec = withSpec({
    containers: [{ ...own, command: ['sleep'] }],
    restartPolicy: 'Always',
    automountServiceAccountToken: true,
  });
  t.match(spec, { restartPolicy: 'Never', automountServiceAccountToken: false });
  t.same(spec.containers[0].env, [...own.env, { name: 'BITTEN_TOKEN', value: 't' }]);
  t.same(spec.volumes, [{ name: 'bitten-slave', image: { reference: 'slave:1', pullPolicy: 'Never' } }]);
  t.equal(spec.containers[0].command[0], '/.bitten/bitten/ld.so');
});

t.test('the init container comes first, and states resources for a quota', async (t) => {
  const resources = { limits: { cpu: '1' } };
  const spec = withSpec({ containers: [{ resources }], initContainers: [{ name: 'own' }] }, 'init');
  t.match(spec.initContainers, [{ image: 'slave:1', resources, securityContext: hardened }, { name: 'own' }]);
});

t.test('containers are restricted unless they ask for root', async (t) => {
  const contexts = (securityContext, ...own) =>
    withSpec({ securityContext, containers: [{}, ...own.map((it) => ({ securityContext: it }))] }).containers.map(
      (it) => it.securityContext,
    );
  t.same(contexts(undefined, { runAsUser: 0 }, { runAsUser: 999 }), [
    { runAsUser: 0, runAsNonRoot: false },
    { runAsUser: 999, ...hardened },
    hardened,
  ]);
  t.same(contexts({ runAsUser: 0 }), [{ runAsNonRoot: false }]);
  t.match(withSpec({ securityContext: { runAsNonRoot: false } }).securityContext, { runAsUser: undefined });
});

t.test('the user is the one that is set, or is left to the cluster', async (t) => {
  const contextFor = (user) =>
    podManifest({ ...blueprint({}), settings: { ...settings, user } }, { name: 'p', token: 't' }).spec.securityContext;
  const always = { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } };
  t.same(contextFor(77), { ...always, runAsUser: 77, runAsGroup: 77, fsGroup: 77 });
  t.same(contextFor('assigned'), always);
});

t.test('a template of the wrong shape is refused with the place', async (t) => {
  t.throws(() => manifest({ template: { containers: [] } }), /pod\.template\.containers is not a known field/);
  t.throws(() => withSpec({ containers: [{ env: { A: 'b' } }] }), /containers\[0\]\.env must be a list/);
});

t.test('pods are replaced for a new image, but not for new counts', async (t) => {
  const digest = digestOf(blueprint({ image: 'a', maxPods: 1 }));
  t.equal(digestOf(blueprint({ image: 'a', maxPods: 2, warmPods: 1 })), digest);
  t.not(digestOf(blueprint({ image: 'b', maxPods: 1 })), digest);
});
