import { Header, writeHandBack, XML_TYPE, type Feature, type HandBack } from '../../protocol/extensions.js';
import { Exit, ExitError } from '../exit.js';
import { describeAnswer, Unavailable, type HttpRequest, type HttpResponse } from '../http/exchange.js';
import type { Session } from '../http/session.js';
import type { SlaveContext } from '../runtime/setup.js';
import { backoff, childController, pause } from '../waiting.js';

/** A build that a poll has won. */
export interface Assignment {
  session: Session;
  url: URL;
  claim: string;
  /** Empty with Bitten's own master. */
  features: ReadonlySet<Feature>;
}

/** The build is no longer this slave's to run, or to hand back. */
export class BuildOver extends Error {
  constructor(
    message: string,
    readonly status: number = Exit.ok,
  ) {
    super(message);
  }
}

type Call = Partial<Pick<HttpRequest, 'headers' | 'body' | 'wait' | 'receive'>>;

/** For how many milliseconds a request is repeated. After an hour, a master has given the build to someone else. */
const RETRY_TIMEOUT = { usual: 3600_000, short: 60_000, handBack: 5000 };
const RESULT_LAG = 1000;

/** The requests about one build. They are repeated until they arrive, and any answer can end the build. */
export class BuildLink {
  /** How many files it has begun to upload. By their order the master knows a late copy of one that has been replaced. */
  uploads = 0;
  readonly #controller: AbortController;
  /** Settles when the last result that was sent has been answered. */
  #result?: Promise<unknown>;

  constructor(
    readonly assignment: Assignment,
    readonly slave: SlaveContext,
    /** Aborted when the slave must stop. */
    readonly stop: AbortSignal,
  ) {
    this.#controller = childController(stop);
  }

  /** Aborted when the build must stop; its reason says why. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  has(feature: Feature): boolean {
    return this.assignment.features.has(feature);
  }

  abort(reason: unknown): void {
    this.#controller.abort(reason);
  }

  /** Sends a request once. */
  async attempt(method: string, path: string, call: Call = {}, signal = this.signal): Promise<HttpResponse> {
    const { session, url, claim } = this.assignment;
    const headers = { ...(method === 'POST' && { 'content-type': XML_TYPE }), ...call.headers, [Header.claim]: claim };
    const sending = session.send({ ...call, method, url: new URL(url.href + path), headers, signal });
    if (path === '/steps/') this.#result = sending.catch(() => undefined);
    const response = await sending;
    // A held keepalive hears that the last result has ended the build just before that result is answered.
    if (path === '/keepalive/' && response.headers[Header.build] === 'ended')
      await Promise.race([this.#result, pause(RESULT_LAG, signal)]);
    // A download's 404 is about the file.
    const lost = response.status === 409 || (response.status === 404 && !call.receive);
    if (response.headers[Header.build] === 'ended') this.abort(new BuildOver('the master has ended it'));
    else if (lost) this.abort(new BuildOver(`it is no longer ours (${describeAnswer(response)})`, Exit.unavailable));
    return response;
  }

  async send(method: string, path: string, call: Call = {}): Promise<HttpResponse> {
    const started = performance.now();
    for (let failures = 1; ; failures++) {
      try {
        return await this.attempt(method, path, call);
      } catch (error) {
        if (!(error instanceof Unavailable)) throw error;
        // Bitten's master answers 500 to some results however often they come, and to any repeated one.
        const permanent = error.code === '500' && this.assignment.features.size === 0;
        const timeout = permanent || this.slave.options.noLoop ? RETRY_TIMEOUT.short : RETRY_TIMEOUT.usual;
        if (performance.now() - started > timeout) {
          if (permanent) return { url: this.assignment.url, status: 500, headers: {}, body: Buffer.alloc(0) };
          throw new ExitError(Exit.unavailable, error.message);
        }
        this.slave.logger[failures === 1 ? 'warning' : 'debug'](`${error.message}; trying again`);
        await pause(Math.max(backoff(failures), error.retryAfter), this.signal);
      }
    }
  }

  /**
   * Makes the build pending again, and tells whether the master sees to it that it does not come straight back. It does
   * not try for long, as the slave may be shutting down.
   */
  async handBack(why: HandBack): Promise<boolean> {
    const call = this.assignment.features.size > 0 ? { headers: { [Header.handBack]: writeHandBack(why) } } : {};
    const deadline = AbortSignal.timeout(RETRY_TIMEOUT.handBack);
    for (let failures = 1; !deadline.aborted; failures++) {
      try {
        return (await this.attempt('DELETE', '', call, deadline)).headers[Header.build] === 'ended';
      } catch (error) {
        if (!(error instanceof Unavailable)) break;
        await pause(backoff(failures), deadline);
      }
    }
    this.slave.logger.warning(`${this.assignment.url.href} could not be handed back; the master will time it out`);
    return false;
  }
}
