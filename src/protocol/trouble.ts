/**
 * Knows trouble with a machine or a server by the wording of a step's error. Only what the system or a slave itself says
 * is looked at, never a program's output, in which a test may print anything.
 */

const OF_THE_MACHINE = [
  /\b(?:ENOSPC|EDQUOT|EROFS|EIO|EMFILE|ENFILE|ENOMEM|ESTALE): /,
  /could not be started: spawn (?:.* )?(?:EAGAIN|ENOMEM|EMFILE|ENFILE)$/,
  /\bthe disk of .* is full$/,
  /^The rest of the log cannot be kept in /,
  /^The result of this step could not be delivered: /,
  /^Cannot attach .*: the master answered (?:5\d\d|40[137])\b/,
  /^<download>: cannot get .* \((?:5\d\d|40[137])\b/,
];
const OF_OLDER_SLAVES = [
  // Python's words for the same errors of the system.
  /\[Errno \d+\] (?:No space left on device|Dis[ck] quota exceeded|Read-only file system|Input\/output error|Cannot allocate memory|Too many open files)/,
  // A revision that the repository lacks has other words.
  /^<checkout>: (?:git fetch|hg pull) failed with status \d+$/,
];

export const isMachineTrouble = (message: string): boolean => OF_THE_MACHINE.some((wording) => wording.test(message));

/** For the slaves that do not know the error kind `infrastructure`. */
export const isTroubleOfOlderSlave = (message: string): boolean =>
  isMachineTrouble(message) || OF_OLDER_SLAVES.some((wording) => wording.test(message));
