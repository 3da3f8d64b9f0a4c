import t from 'tap';
import { roleFlag } from '#src/cli/oidc-options.js';
import { claimOf } from '#src/master/auth/provider.js';
import { GroupRoles, groupsIn } from '#src/master/auth/roles.js';
import { getsSecrets } from '#src/master/dispatch/developers.js';
import { configuration } from '../support/resources.js';

const mapped = (...flags) =>
  new GroupRoles(flags.flatMap((flag) => roleFlag(flag)).map((it) => ({ ...it, namespace: it.namespace ?? 'own' })));

await t.test('groups give roles', async (t) => {
  const roles = mapped('viewer=staff', 'admin=ci-admins', 'team/developer=staff', 'developer=/cn=dev,ou=x y');
  for (const [claim, own, team] of [
    [['ci-admins', 'staff'], 'admin', 'developer'],
    ['ci-admins', 'admin', undefined],
    ['/cn=dev,ou=x y', 'developer', undefined],
    [['ci-admins-old', 'CI-ADMINS', 'ci-admin', 'staff'], 'viewer', 'developer'],
    ['ci-admins-old', undefined, undefined],
    ['other ci-admins', undefined, undefined],
    [[7, null, ['ci-admins'], { name: 'ci-admins' }], undefined, undefined],
    [undefined, undefined, undefined],
  ]) {
    const keys = roles.keysOf(groupsIn(claim));
    t.strictSame([roles.roleIn('own', keys), roles.roleIn('team', keys)], [own, team], JSON.stringify([claim]));
  }
  const keys = roles.keysOf(['ci-admins', 'staff']);
  t.equal(mapped('viewer=staff').roleIn('own', keys), 'viewer', 'a role goes with its mapping, and the others stay');
  t.equal(mapped('admin=others').roleIn('own', keys), undefined);
});

await t.test('few keys are kept, those of the strongest roles first', async (t) => {
  const groups = Array.from({ length: 300 }, (_, index) => `group-${index}`);
  t.equal(mapped(...groups.map((group) => `viewer=${group}`)).keysOf(groups).length, 1);
  const spread = mapped(...groups.map((group) => `${group}/viewer=${group}`), 'admin=group-299');
  t.equal(spread.keysOf(groups).length, 150);
  t.equal(spread.roleIn('own', spread.keysOf(groups)), 'admin');
});

await t.test('a mistaken --oidc-role is refused', async (t) => {
  for (const flag of ['admin', 'admin=', 'slave=machines', 'root=x', 'Team/admin=x', '/admin=x'])
    t.throws(() => roleFlag(flag), /must be \[NAMESPACE\/\]ROLE=GROUP/, flag);
});

await t.test('a claim is found by its name or its path', async (t) => {
  const claims = { 'https://example.org/groups': 'a', realm_access: { roles: 'b' }, sub: 'c' };
  const names = ['https://example.org/groups', 'realm_access.roles', 'sub.length', 'constructor', 'no.such'];
  t.strictSame(
    names.map((name) => claimOf(claims, name)),
    ['a', 'b', undefined, undefined, undefined],
  );
});

await t.test('which builds get Secrets', async (t) => {
  const source = { url: 'https://example.org/r' };
  const key = (only) => ({ source, env: [{ name: 'KEY', valueFrom: { secretKeyRef: {} }, if: only }] });
  for (const [spec, build, expected] of [
    [{ source, env: [{ name: 'MODE', value: 'x' }] }, {}, false],
    [key(), { branch: 'main' }, true],
    [key(), { try: {} }, false],
    [key(), { pullRequest: { fork: true } }, false],
    [key(), { pullRequest: {} }, true],
    [key({ branches: ['main'] }), { branch: 'main' }, true],
    [key({ branches: ['main'] }), { branch: 'topic' }, false],
    [key({ branches: ['main'] }), { pullRequest: {} }, false],
    [key({ branches: ['main'] }), {}, true],
    [key({ tags: ['v*'] }), {}, false],
    [key({ tags: ['v*'] }), { tag: 'v1' }, true],
    [key({ events: ['push'] }), { branch: 'main', trigger: 'forced' }, false],
    [key({ events: ['push'] }), { branch: 'main', trigger: 'rebuild', event: 'push' }, true],
    [{ source: { ...source, checkoutSecretRef: { name: 'reader' } } }, {}, true],
    [{ source: { url: 'https://ada:password@example.org/r' } }, {}, true],
  ])
    t.equal(getsSecrets(configuration(spec), build), expected, JSON.stringify([spec, build]));
});
