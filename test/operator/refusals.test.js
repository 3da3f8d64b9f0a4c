import t from 'tap';
import { ApiError } from '#operator/kubernetes/errors.js';
import { refusalOf } from '#operator/pods/backoff.js';

const POLICY = `pods "p" is forbidden: ValidatingAdmissionPolicy 'a' with binding 'b' denied request: no`;
const WEBHOOK = 'admission webhook "check.example.org" denied the request: no';

t.test('why a pod was not created', async (t) => {
  for (const [code, message, reason] of [
    [403, 'pods "p" is forbidden: violates PodSecurity', 'PodRefused'],
    [403, 'pods "p" is forbidden: exceeded quota: pods', 'QuotaExceeded'],
    ...[401, 413, 422].map((code) => [code, POLICY, 'PodRefused']),
    ...[400, 409, 500].map((code) => [code, WEBHOOK, 'PodRefused']),
    [500, 'Internal error occurred: failed calling webhook "check.example.org": connection refused', 'PodRefused'],
    [422, 'Pod "p" is invalid: spec.hostname: Forbidden: admission webhook "x" denied this', 'PodInvalid'],
    [400, 'Pod in version "v1" cannot be handled as a Pod', 'PodInvalid'],
  ])
    t.equal(refusalOf(new ApiError({ code, message })).reason, reason, `${code} ${message}`);
  for (const code of [401, 409, 500, 503])
    t.throws(() => refusalOf(new ApiError({ code, message: 'later' })), { message: 'later' }, `${code} may pass`);
});
