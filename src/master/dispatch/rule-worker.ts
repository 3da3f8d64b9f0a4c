/** What the thread for slow rules runs. A question that takes a whole turn by itself is given up. */
import { parentPort, workerData } from 'node:worker_threads';
import { answerWithin, type Question } from './rule-test.js';

const ruleTime = workerData as number;

parentPort?.on('message', (questions: Question[]) => {
  const before = process.cpuUsage();
  const answers = answerWithin(ruleTime, questions);
  // On a busy machine the time can pass without the pattern having had any of it.
  const spent = process.cpuUsage(before).user / 1000;
  parentPort?.postMessage(answers.length === 0 && spent > ruleTime / 20 ? ['too slow'] : answers);
});
