/** Follows a build by its cursor, so that each line comes once, whatever happens to the master or the connection. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { AdmittedBuild, Step } from '../../api/build.js';
import type { LogLine } from '../../protocol/log.js';
import type { Progress } from '../../web/api/progress.js';
import { buildRoute } from './command.js';
import { RequestError, type Connection } from './connection.js';
import { stderr } from './terminal.js';
import { hasEnded } from './wording.js';

export type BuildEvent = { build: AdmittedBuild } & (
  | { type: 'waits' | 'shards move' | 'starts' | 'starts over' | 'last' }
  | { type: 'step begins' | 'step ends'; step: Step }
  | { type: 'lines'; step: Step; lines: LogLine[] }
);

export interface Following {
  /** Whether to go on until the build ends, or only as far as it has come. */
  toTheEnd: boolean;
  lines: boolean;
  /** Whether the master is known to be there, so that even the first request is worth repeating. */
  known?: boolean;
  /** The longest pause between two requests, in milliseconds. */
  pause?: number;
}

const SHORTEST_PAUSE = 100;
const RETRY_PAUSE = 500;
/** The masters that are not answering. Many builds may be followed at once, and it is said only once. */
const away = new WeakSet<Connection>();

/** Repeats a request until the master is back. */
export async function patiently<T>(api: Connection, request: () => Promise<T>): Promise<T> {
  for (; ; await sleep(RETRY_PAUSE)) {
    try {
      const answer = await request();
      if (away.delete(api)) stderr.say(['The master answers again', 'dim']);
      return answer;
    } catch (error) {
      if (!(error instanceof RequestError && error.isPassing)) throw error;
      if (!away.has(api)) stderr.say([`Lost the master at ${api.url}; trying again until it is back`, 'yellow']);
      away.add(api);
    }
  }
}

/** Turns answers into events, and remembers what has been told. */
class Narrator {
  private attempt = 0;
  private stepsBegun = 0;
  private wait?: string;

  *eventsOf({ build, parts }: Progress): Iterable<BuildEvent> {
    const { attempt = 0, steps = [], phase, message, shards } = build.status;
    if (attempt > this.attempt && parts.length > 0) {
      if (!shards) yield { type: this.attempt > 0 ? 'starts over' : 'starts', build };
      [this.attempt, this.stepsBegun, this.wait] = [attempt, 0, undefined];
    }
    if ((phase === 'Pending' || (phase === 'Running' && shards)) && message && message !== this.wait) {
      this.wait = message;
      yield { type: phase === 'Pending' ? 'waits' : 'shards move', build };
    }
    for (const { step: index, lines, ended } of parts) {
      const step = steps[index] as Step;
      if (index >= this.stepsBegun) yield { type: 'step begins', build, step };
      this.stepsBegun = index + 1;
      if (lines.length > 0) yield { type: 'lines', build, step, lines };
      if (ended) yield { type: 'step ends', build, step };
    }
  }
}

/** The event `last` ends it, with the newest state. */
export async function* follow(api: Connection, name: string, following: Following): AsyncIterable<BuildEvent> {
  const { toTheEnd, lines, known, pause: longest = 1000 } = following;
  const narrator = new Narrator();
  let cursor: string | undefined;
  const ask = (): Promise<Progress> => api.get<Progress>(buildRoute(name, 'progress'), { cursor, lines });
  for (let pause = SHORTEST_PAUSE; ;) {
    const progress = await (toTheEnd && (known || cursor) ? patiently(api, ask) : ask());
    yield* narrator.eventsOf(progress);
    const { build, more } = progress;
    if (!more && (!toTheEnd || hasEnded(build))) {
      yield { type: 'last', build };
      return;
    }
    pause = progress.cursor === cursor ? Math.min(pause * 1.5, longest) : SHORTEST_PAUSE;
    cursor = progress.cursor;
    if (!more) await sleep(pause);
  }
}
