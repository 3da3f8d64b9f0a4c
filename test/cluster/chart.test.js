import { readFileSync } from 'node:fs';
import { loadAll } from 'js-yaml';
import t from 'tap';
import { alerts, dashboard } from '../support/monitoring.js';
import { client, ROOT, run } from './support/cluster.js';
import { annex, home } from './support/installation.js';

const template = (...values) =>
  home.helm('template', 'bitten', './helm', '--set', ['crds.install=false', ...values].join());

async function render(...values) {
  const objects = loadAll(await template(...values)).filter(Boolean);
  return Object.assign(objects, { of: (kind) => objects.filter((object) => object.kind === kind) });
}

t.test('the chart passes lint, and has the version of the package', async (t) => {
  t.match(await run('helm', ['lint', '--strict', './helm']), '0 chart(s) failed');
  const { version } = JSON.parse(readFileSync(`${ROOT}/package.json`));
  t.match(loadAll(readFileSync(`${ROOT}/helm/Chart.yaml`, 'utf8')), [{ version, appVersion: version }]);
});

t.test('values that are wrong, or would lose data, are refused', async (t) => {
  await t.rejects(template('replicas=2'), /s3\.bucket, or persistence\.accessMode=ReadWriteMany/);
  await t.rejects(template('replica=2'), /replica/);
  await t.rejects(template('pods.grace=soon'), /grace/);
  await t.rejects(template('ingress.enabled=true'), /needs ingress\.host/);
  const sharing = ['--reuse-values', '--dry-run=server', '--set', 'replicas=2,persistence.accessMode=ReadWriteMany'];
  await t.rejects(home.helm('upgrade', 'bitten', './helm', ...sharing), /the claim bitten is not one/);
});

t.test('with several namespaces, the notes say how to keep them apart', async (t) => {
  const notes = (values) => home.helm('install', 'notes', './helm', '--dry-run=client', '--set', values);
  t.match(await notes('namespaces={team}'), /Keep bitten-test to the administrators/);
  t.match(await notes('allNamespaces=true'), /signing key/);
  t.notMatch(await notes('namespaces={bitten-test}'), /signing key/);
});

t.test('with S3 there is no volume', async (t) => {
  const s3 = ['s3.bucket=ci', 's3.prefix=a/b', 's3.endpoint=http://s3:9000', 's3.existingSecret=keys'];
  const objects = await render('replicas=3', 'extraArgs={--log-level=debug}', ...s3);
  t.same(objects.of('PersistentVolumeClaim'), []);
  t.equal(objects.of('PodDisruptionBudget').length, 1);
  const [{ args, env }] = objects.of('Deployment')[0].spec.template.spec.containers;
  t.same(args.slice(-4), [
    '--blobs=s3://ci/a/b',
    '--s3-endpoint=http://s3:9000',
    '--limit=cacheSize=4Gi',
    '--log-level=debug',
  ]);
  t.same(
    env.map(({ name }) => name),
    ['HOME', 'AWS_REGION', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'],
  );
});

t.test("a provider's values become flags, and its secret stays in a Secret", async (t) => {
  const oidc = ['oidc.issuer=https://id.example.org', 'oidc.clientId=ci', 'oidc.existingSecret=client'];
  const roles = ['[0].role=admin', '[0].group=/ci admins', '[1].role=viewer', '[1].group=all', '[1].namespace=team'];
  const objects = await render(...oidc, ...roles.map((value) => `oidc.roles${value}`), 'signInLifetime=1h');
  const [{ args, env }] = objects.of('Deployment')[0].spec.template.spec.containers;
  t.same(args.slice(-5), [
    '--oidc-issuer=https://id.example.org',
    '--oidc-client-id=ci',
    `--oidc-role=${home.name}/admin=/ci admins`,
    '--oidc-role=team/viewer=all',
    '--sign-in-lifetime=1h',
  ]);
  const valueFrom = { secretKeyRef: { name: 'client', key: 'client-secret' } };
  t.same(env.at(-1), { name: 'BITTEN_OIDC_CLIENT_SECRET', valueFrom });
  await t.rejects(template(oidc[0]), /needs oidc\.clientId and oidc\.existingSecret/);
  await t.rejects(template(oidc[1]), /need oidc\.issuer/);
});

t.test('the optional parts are valid', async (t) => {
  const ingress = ['ingress.enabled=true', 'ingress.host=ci.example.org', 'ingress.tlsSecret=tls'];
  const objects = await render(
    ...ingress,
    'networkPolicy.enabled=true',
    'serviceMonitor.enabled=true',
    'allNamespaces=true',
  );
  const [{ args }] = objects.of('Deployment')[0].spec.template.spec.containers;
  for (const flag of ['--public-url=https://ci.example.org', '--all-namespaces']) t.ok(args.includes(flag), flag);
  t.match(objects.of('ServiceMonitor'), [{ spec: { endpoints: [{ port: 'http', path: '/metrics' }] } }]);
  const items = ['Ingress', 'NetworkPolicy', 'ClusterRole', 'ClusterRoleBinding'].flatMap(objects.of);
  const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
  t.equal((await run('kubectl', ['create', '--dry-run=server', '-f', '-'], list)).match(/created/g).length, 4);
});

t.test('alerts and a dashboard', async (t) => {
  const objects = await render('alerts.enabled=true', 'dashboard.enabled=true', 'serviceMonitor.enabled=true');
  t.same(objects.of('PrometheusRule')[0].spec, alerts);
  const [{ metadata, data }] = objects.of('ConfigMap');
  t.same([metadata.labels.grafana_dashboard, JSON.parse(data['bitten.json'])], ['1', dashboard]);
  t.equal(objects.of('ServiceMonitor')[0].spec.endpoints[0].honorLabels, true);
});

t.test('on OpenShift no user id is named, unless that is asked for', async (t) => {
  const pod = (...more) => home.helm('template', 'bitten', './helm', '-s', 'templates/deployment.yaml', ...more);
  const openShift = ['--api-versions', 'security.openshift.io/v1'];
  const assigned = await pod(...openShift);
  t.match(assigned, '--pod-user=assigned');
  t.notMatch(assigned, /runAsUser|runAsGroup|fsGroup:/);
  for (const fixed of [await pod(), await pod(...openShift, '--set', 'assignedUsers=false')])
    t.match(fixed, /runAsUser: 1000[^]*--pod-user=1000\n/);
});

t.test('the CRDs are part of the release, and are kept when it goes', async (t) => {
  const kept = loadAll(await home.helm('template', 'bitten', './helm'))
    .filter((object) => object?.metadata.annotations?.['helm.sh/resource-policy'] === 'keep')
    .map(({ kind }) => kind);
  t.same(kept.sort(), [...Array(5).fill('CustomResourceDefinition'), 'PersistentVolumeClaim']);
  t.match(await home.helm('get', 'manifest', 'bitten'), 'name: builds.bitten.dev');
  t.match(await home.helm('get', 'notes', 'bitten'), 'apply -f examples/kubernetes/hello.yaml');
});

t.test('the operator has no more rights than it needs', async (t) => {
  const may = async (namespace, verb, resource, more) => {
    const spec = {
      user: `system:serviceaccount:${home.name}:bitten`,
      resourceAttributes: { namespace, verb, resource, ...more },
    };
    const path = '/apis/authorization.k8s.io/v1/subjectaccessreviews';
    return (await client.request({ method: 'POST', path, body: { spec } })).status.allowed;
  };
  t.ok(await may(annex.name, 'create', 'pods'));
  t.ok(await may(home.name, 'update', 'configmaps', { name: 'bitten-state' }));
  t.notOk(await may('default', 'list', 'secrets'));
  t.notOk(await may(home.name, 'create', 'secrets'));
  t.notOk(await may(home.name, 'get', 'configmaps', { name: 'other' }));
  t.notOk(await may(home.name, 'create', 'pods', { subresource: 'exec' }));
  t.notOk(await may(home.name, 'update', 'recipes', { group: 'bitten.dev' }));
});

t.test("the master's image has the programs that sources need, and runs as a user that ssh accepts", async (t) => {
  const script = 'git --version && svn --version --quiet && hg --version --quiet && ssh -G host && mktemp';
  t.match(await home.kubectl('exec', 'deployment/bitten', '--', 'sh', '-c', script), /^\/tmp\/tmp\./m);
});
