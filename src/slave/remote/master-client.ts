import { randomUUID } from 'node:crypto';
import { FEATURES, Header, parseFeatures, parseWait, SPENT, XML_TYPE } from '../../protocol/extensions.js';
import { Exit, ExitError } from '../exit.js';
import { describeAnswer, type HttpResponse, Unavailable } from '../http/exchange.js';
import type { Session } from '../http/session.js';
import type { Assignment } from './link.js';

const SLAVE_FEATURES = FEATURES.filter((feature) => feature !== 'inline');

/** One master, as one slot sees it. */
export class MasterClient {
  /** Whether it holds a poll until there is work; unknown before the first idle one. */
  holdsPolls?: boolean;
  /** It has answered at least once. */
  reached = false;
  /** Failed polls in a row. */
  failures = 0;
  /** When to poll it next, on the clock of `performance.now()`. */
  due = 0;
  /** Kept until it has won a build, so that a poll whose answer was lost gets the same build again. */
  #claim = randomUUID();

  constructor(
    readonly session: Session,
    private readonly registration: string,
  ) {}

  /** Sends a registration that asks for no build. That an older master refuses it does not matter. */
  async describe(registration: string, signal: AbortSignal): Promise<void> {
    const headers = { 'content-type': XML_TYPE, [Header.features]: SLAVE_FEATURES.join(', ') };
    await this.session.send({ method: 'POST', url: this.session.url, headers, body: registration, signal });
  }

  async poll(wait: number, signal: AbortSignal, renewed = false): Promise<Assignment | undefined> {
    const { session } = this;
    const claim = this.#claim;
    const headers = {
      'content-type': XML_TYPE,
      [Header.features]: SLAVE_FEATURES.join(', '),
      [Header.claim]: claim,
      ...(wait > 0 && { prefer: `wait=${wait}` }),
    };
    const response = await session.send({
      method: 'POST',
      url: session.url,
      headers,
      body: this.registration,
      wait,
      signal,
    });
    // A proxy may say this of a master that is restarting.
    if (response.status === 404 && this.reached) throw new Unavailable(`${session.url.href} answered 404`, '404');
    this.reached = true;
    this.failures = 0;
    if (response.status === 204 && response.headers[Header.claim] === SPENT && !renewed) {
      // It won a build that we never heard of, and that the master has taken back.
      this.#claim = randomUUID();
      return this.poll(wait, signal, true);
    }
    if (response.status === 204) {
      if (wait > 0) this.holdsPolls = parseWait(response.headers['preference-applied']) > 0;
      return undefined;
    }
    if (response.status !== 201) {
      const status = response.status < 400 ? Exit.protocol : Exit.unavailable;
      throw new ExitError(status, `${session.url.href} answered the poll with ${describeAnswer(response)}`);
    }
    this.#claim = randomUUID();
    const features = parseFeatures(response.headers[Header.features]);
    return { session, claim, url: buildUrlOf(response), features };
  }
}

function buildUrlOf({ url, headers: { location = '' } }: HttpResponse): URL {
  const given = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
  const id = given?.pathname.match(/\/(\d+)\/?$/)?.[1];
  if (!given || !id) throw new ExitError(Exit.protocol, `${url.href} named no build in its answer ("${location}")`);
  // Behind a proxy, a master often names an address that only the proxy can reach.
  const builds = given.origin === url.origin ? given.pathname.replace(/\/\d+\/?$/, '') : url.pathname;
  return new URL(`${url.origin}${builds}/${id}`);
}
