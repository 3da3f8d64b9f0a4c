import { Header } from '../../protocol/extensions.js';
import { LOG_TYPE } from '../../protocol/log.js';
import { describeAnswer } from '../http/exchange.js';
import type { Spool } from '../step/spool.js';
import { backoff, pause } from '../waiting.js';
import type { BuildLink } from './link.js';

/** Output is gathered for so many milliseconds, so that each line does not cost a request. */
const FLUSH_DELAY = 100;
/** With the rest of its last line, a chunk as a rule stays under the 1 MiB that proxies often allow. */
const CHUNK = 640 * 1024;
const MAX_STALLS = 10;

/** Sends a step's log from its spool while the step runs. A slow or absent master does not hold the step up. */
export class LogStream {
  #sent = 0;
  #stalls = 0;
  #refused = false;
  #finished = false;
  #timer?: NodeJS.Timeout;
  #sending?: Promise<void>;

  constructor(
    private readonly link: BuildLink,
    private readonly step: number,
  ) {}

  /** Notes that the log has grown. */
  wake(spool: Spool): void {
    if (this.#timer || this.#finished || !this.#isBehind(spool)) return;
    this.#timer = setTimeout(() => {
      this.#sending = this.#catchUp(spool, CHUNK).then(
        () => {
          this.#timer = undefined;
          this.wake(spool);
        },
        (error) => this.link.abort(error),
      );
    }, FLUSH_DELAY);
  }

  /** Sends what is left. */
  async finish(spool: Spool): Promise<void> {
    await this.stop();
    await this.#catchUp(spool, 0);
  }

  /** Once this has settled, the spool is no longer read. */
  async stop(): Promise<void> {
    this.#finished = true;
    clearTimeout(this.#timer);
    await this.#sending;
  }

  #isBehind(spool: Spool, slack = 0): boolean {
    return !this.#refused && spool.size - this.#sent > slack;
  }

  /** Sends a chunk, and more until at most `slack` bytes are left. */
  async #catchUp(spool: Spool, slack: number): Promise<void> {
    for (let more = this.#isBehind(spool); more; more = this.#isBehind(spool, slack)) await this.#sendChunk(spool);
  }

  async #sendChunk(spool: Spool): Promise<void> {
    const start = this.#sent;
    const end = spool.endOfLine(start + CHUNK);
    const response = await this.link.send('POST', `/log/?step=${this.step}&offset=${start}`, {
      headers: { 'content-type': LOG_TYPE },
      body: { length: end - start, pieces: () => spool.bytes(start, end) },
    });
    this.link.signal.throwIfAborted();
    const size = Number(response.headers[Header.logSize] ?? end);
    if (response.status === 200 && Number.isSafeInteger(size) && size >= 0) this.#sent = Math.min(size, spool.size);
    this.#stalls = this.#sent > start ? 0 : this.#stalls + 1;
    if (response.status !== 200 || this.#stalls > MAX_STALLS) {
      this.#refused = true;
      this.link.slave.logger.warning(`The master takes no more of this step's log (${describeAnswer(response)})`);
    } else if (this.#stalls > 1) await pause(backoff(this.#stalls - 1), this.link.signal);
  }
}
