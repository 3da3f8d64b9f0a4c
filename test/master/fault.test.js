import t from 'tap';
import { rule } from '#src/master/builds/fault.js';
import { isMachineTrouble, isTroubleOfOlderSlave } from '#src/protocol/trouble.js';

const retried = (losses, pause) => ({ next: 'Retried', losses, pause });

for (const [incident, past, ruling] of [
  [{ kind: 'result', failed: false, trouble: false }, { losses: 2 }, { next: 'Succeeded' }],
  [{ kind: 'result', failed: true, trouble: false }, { losses: 2 }, { next: 'Failed' }],
  [{ kind: 'result', failed: true, trouble: true }, {}, retried(1, 3)],
  [{ kind: 'result', failed: false, trouble: true }, { losses: 1 }, retried(2, 12)],
  [{ kind: 'result', failed: true, trouble: true }, { losses: 2 }, { next: 'Errored', losses: 3 }],
  [{ kind: 'timeout', alive: true }, {}, { next: 'Failed' }],
  [{ kind: 'timeout', alive: false }, {}, retried(1, 3)],
  [{ kind: 'timeout', alive: false }, { losses: 2 }, { next: 'Errored', losses: 3 }],
  [{ kind: 'excess' }, {}, { next: 'Failed' }],
  [{ kind: 'trouble' }, {}, retried(1, 3)],
  [{ kind: 'trouble' }, { losses: 2 }, { next: 'Errored', losses: 3 }],
  [{ kind: 'trouble', lasting: true }, {}, { next: 'Errored' }],
  [{ kind: 'harmless' }, { losses: 2, returns: 99 }, { next: 'Returned' }],
  [{ kind: 'unexplained', begun: false }, { returns: 2 }, { next: 'Returned' }],
  [{ kind: 'unexplained', begun: false }, { returns: 3 }, retried(1, 3)],
  [{ kind: 'unexplained', begun: true }, { returns: 9 }, { next: 'Returned' }],
  [
    { kind: 'unexplained', begun: true },
    { returns: 12, losses: 2 },
    { next: 'Errored', losses: 3 },
  ],
])
  t.strictSame(rule(incident, past), ruling, JSON.stringify([incident, past]));

for (const [message, ofAny, ofOlder = ofAny] of [
  ['<run>: ENOSPC: no space left on device, write', true],
  ['sh could not be started: spawn sh EAGAIN', true],
  ['sh could not be started: spawn ENOMEM', true],
  ['sh was stopped, as its output could not be handled: EDQUOT: quota exceeded, write', true],
  ['<report>: the disk of /work is full', true],
  ['The rest of the log cannot be kept in /work: EACCES: permission denied', true],
  ['Cannot attach /srv/build/app: the master answered 500', true],
  ['<download>: cannot get app of lib (403: Forbidden)', true],
  ['<checkout>: git fetch failed with status 128', false, true],
  ['Error writing out.txt: [Errno 28] No space left on device', false, true],
  ['sh could not be started: it, or the interpreter that it names, was not found', false],
  ['Cannot attach /srv/build/app: ENOENT: no such file or directory', false],
  ['Cannot attach /srv/build/app: the master answered 413: The attachment is too large', false],
  ['<download>: cannot get app of lib (404: no attachment)', false],
  ['<checkout>: the repository has no revision "v9"', false],
  ['test_ENOSPC timed out after 5 s and was killed', false],
])
  t.same([isMachineTrouble(message), isTroubleOfOlderSlave(message)], [ofAny, ofOlder], message);
