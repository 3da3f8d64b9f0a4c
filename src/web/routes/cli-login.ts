/** The browser's half of `bitten login`: a person agrees that the command gets a token in their name. */
import type { Pass } from '../../master/auth/auth.js';
import { callerOf } from '../../master/auth/callers.js';
import { codeOfRequest, grantRequest, isRequestId } from '../../master/auth/token-requests.js';
import { HttpError } from '../../master/http.js';
import { passFor } from '../access.js';
import { html } from '../html.js';
import { optionOf, placeOf, type PageAnswer, type PageRequest } from '../page-request.js';
import { providerLink } from './session.js';

/** A token ends with the sign-in that it comes from, so an older one is renewed first. */
const FRESH = 5 * 60_000;

/** Any role will do, also one in another namespace. */
async function requestOf(visit: PageRequest): Promise<{ id: string; pass: Pass }> {
  const { parts, request, namespace } = visit;
  const id = optionOf(visit, 'request') ?? '';
  if (!isRequestId(id)) throw new HttpError(400, 'This is not the whole address that bitten login printed');
  visit.caller = await callerOf(parts, request, namespace);
  const pass = visit.caller ? passFor(visit.caller) : parts.auth.passOf(request.headers);
  if (typeof pass !== 'object') throw new HttpError(401, 'Log in, to let the command line act as you');
  return { id, pass };
}

export async function cliLoginPage(visit: PageRequest): Promise<PageAnswer> {
  const { id, pass } = await requestOf(visit);
  if ('groups' in pass && Date.now() - pass.since > FRESH) return { location: providerLink(visit, placeOf(visit)) };
  const body = html`<section class="narrow">
    <h1>Log the command line in</h1>
    <p>Go on only if you have just run <code>bitten login</code> yourself, and it shows the code
      <strong>${codeOfRequest(id)}</strong>. Whoever ran it can then act as ${pass.user}.</p>
    <form method="post" action="${visit.links.page('/cli/login', { request: id })}">
      <button class="primary">Allow</button>
    </form>
  </section>`;
  return { title: 'Log the command line in', body };
}

export async function cliLogin(visit: PageRequest): Promise<PageAnswer> {
  const { auth, blobs, log } = visit.parts;
  const { id, pass } = await requestOf(visit);
  await grantRequest(blobs, id, auth.issuePass(pass));
  log.info({ user: pass.user }, 'A command line was given a token');
  const body = html`<section class="narrow">
    <h1>The command line is logged in</h1>
    <p>You can close this page.</p>
  </section>`;
  return { title: 'Logged in', body };
}
