import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Turns } from '../../formats/turns.js';
import type { Question } from './rule-test.js';

export type SlowAnswer = boolean | 'too slow';

interface Turn {
  questions: Question[];
  resolve(answers: SlowAnswer[]): void;
  reject(error: unknown): void;
}

const IDLE_TIME = 10_000;

/** Tries slow rules away from the thread that answers requests. It exists only while there are any. */
export class RuleThread {
  private readonly waiting = new Turns<Turn>();
  private worker?: Worker;
  private idle?: NodeJS.Timeout;
  private busy = false;

  constructor(private readonly ruleTime: number) {}

  /** The answers to the first of the questions, as many as one turn gives. Namespaces take turns. */
  ask(namespace: string, questions: Question[]): Promise<SlowAnswer[]> {
    return new Promise((resolve, reject) => {
      this.waiting.add(namespace, { questions, resolve, reject });
      if (!this.busy) void this.work();
    });
  }

  private async work(): Promise<void> {
    this.busy = true;
    clearTimeout(this.idle);
    for (let turn = this.waiting.take(); turn; turn = this.waiting.take()) {
      try {
        this.worker ??= new Worker(new URL('rule-worker.js', import.meta.url), { workerData: this.ruleTime });
        this.worker.postMessage(turn.questions);
        const [answers] = (await once(this.worker, 'message')) as [SlowAnswer[]];
        turn.resolve(answers);
      } catch (error) {
        this.end();
        turn.reject(error);
      }
    }
    this.busy = false;
    this.worker?.unref();
    this.idle = setTimeout(() => this.end(), IDLE_TIME).unref();
  }

  private end(): void {
    void this.worker?.terminate();
    this.worker = undefined;
  }
}
