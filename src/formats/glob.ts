import picomatch from 'picomatch';

/** For the names of branches, tags and files. A name always matches itself, whatever characters it has. */
export function globMatcher(glob: string): (name: string) => boolean {
  const matches = glob ? picomatch(glob, { dot: true, nonegate: true, noextglob: true }) : () => false;
  return (name) => name === glob || matches(name);
}

export function anyGlobMatcher(globs: readonly string[]): (name: string) => boolean {
  const matchers = globs.map(globMatcher);
  return (name) => matchers.some((matches) => matches(name));
}

/**
 * For `source.paths`: the last glob that matches a file, or a directory above it, decides, and one with `!` leaves it
 * out. A list that begins with `!` begins with all files.
 */
export function pathsMatcher(globs: readonly string[]): (file: string) => boolean {
  const rules = globs.map((glob) => {
    const plain = glob.replace(/^!?(\.?\/)*/, '').replace(/\/+$/, '');
    return { counts: !glob.startsWith('!'), matches: anyGlobMatcher([plain, plain ? `${plain}/**` : '**']) };
  });
  return (file) => rules.findLast(({ matches }) => matches(file))?.counts ?? !rules[0]?.counts;
}
