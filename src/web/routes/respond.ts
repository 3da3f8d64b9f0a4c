import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import { messageOf } from '../../formats/errors.js';
import { rootOf, statusOf } from '../../master/http.js';
import { assertWelcome, authorize } from '../access.js';
import { html } from '../html.js';
import { Links } from '../links.js';
import { placeOf, type Page, type PageAnswer, type PageRequest } from '../page-request.js';
import { sendDocument } from '../send.js';
import * as handlers from './handlers.js';
import { layout } from './layout.js';
import { challenge, signInForm } from './session.js';

type HandlerName = keyof typeof handlers;

const FOR_ANYONE = new Set<HandlerName>([
  'signInPage',
  'signIn',
  'signOut',
  'oidcLogin',
  'oidcCallback',
  'cliLoginPage',
  'cliLogin',
]);
const FOR_DEVELOPERS = new Set<string>(['force', 'repeat', 'cancel', 'approve']);

function problemPage(visit: PageRequest, error: unknown): Page {
  const { parts, request, reply, links } = visit;
  const status = statusOf(error);
  if (!status) parts.log.error({ err: error, url: request.url }, 'A page failed');
  void reply.code(status ?? 500);
  if (status === 401) {
    challenge(visit);
    return signInForm(visit, request.method === 'POST' ? '/' : placeOf(visit), messageOf(error));
  }
  const title = STATUS_CODES[status ?? 500] ?? 'Error';
  const body = html`<section class="narrow">
    <h1>${title}</h1>
    <p role="alert">${status ? messageOf(error) : 'The master failed; its log says why'}</p>
    <p><a href="${links.page('/')}">To the overview</a></p>
  </section>`;
  return { title, body };
}

async function answerTo(name: HandlerName, visit: PageRequest): Promise<PageAnswer> {
  const { parts, request, namespace } = visit;
  const to = FOR_DEVELOPERS.has(name) ? 'develop' : request.method === 'POST' ? 'act' : 'read';
  try {
    if (FOR_ANYONE.has(name)) assertWelcome(parts, request, namespace, to);
    else visit.caller = await authorize(parts, request, namespace, to);
    return await handlers[name](visit);
  } catch (error) {
    request.raw.resume();
    return problemPage(visit, error);
  }
}

/** Checks the caller, runs a handler, and sends what it gives or what went wrong. */
export async function respond(
  name: HandlerName,
  { parts, request, reply }: Pick<PageRequest, 'parts' | 'request' | 'reply'>,
): Promise<FastifyReply> {
  const named = (request.params as { namespace?: string }).namespace;
  const namespace = named ?? parts.settings.namespace;
  const links = new Links(rootOf(request, parts.settings), namespace, named !== undefined);
  const visit: PageRequest = { parts, request, reply, namespace, links };
  const answer = await answerTo(name, visit);
  if ('location' in answer) return reply.redirect(answer.location, 303);
  if ('text' in answer) return sendDocument(reply, answer.type, answer.text);
  return sendDocument(reply, 'text/html', layout(visit, answer).toString());
}
