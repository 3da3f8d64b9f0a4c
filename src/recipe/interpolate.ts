type Lookup = (name: string) => string | undefined;
type Environment = Readonly<Record<string, string | undefined>>;

/** The variables that hold what comes from a repository. Whoever can push a branch chooses them. */
export const LITERAL_VARIABLES: ReadonlySet<string> = new Set(['branch', 'tag', 'revision', 'repository_url']);

/**
 * Expands a command's attribute: first `${NAME}` and `${NAME:DEFAULT}` through `lookup`, and then, in the result, `$$`,
 * `$VAR` and `${VAR}` from the environment. A reference that neither knows stays as written. The value of a literal
 * variable takes no part in the second pass, not even as a piece of a name.
 */
export function interpolate(text: string, lookup: Lookup, environment: Environment): string {
  const reference = /\$\{(\w(?:[\w.]*\w)?)([:}])/g;
  const closers = matchBraces(text);
  let finished = '';
  let open = '';
  let copiedUpTo = 0;
  for (let match; (match = reference.exec(text));) {
    const [, name = '', delimiter] = match;
    const end = closers.get(match.index + 1);
    if (end === undefined) continue;
    const known = lookup(name);
    const value = known ?? (delimiter === ':' ? text.slice(reference.lastIndex, end) : undefined);
    if (value === undefined) continue;
    open += text.slice(copiedUpTo, match.index);
    if (known !== undefined && LITERAL_VARIABLES.has(name)) {
      finished += expandEnvironment(open, environment) + value;
      open = '';
    } else open += value;
    reference.lastIndex = copiedUpTo = end + 1;
  }
  return finished + expandEnvironment(open + text.slice(copiedUpTo), environment);
}

/** Maps the offset of each `{` that is closed to the offset of its `}`. */
function matchBraces(text: string): Map<number, number> {
  const closers = new Map<number, number>();
  const open: number[] = [];
  for (const { 0: brace, index } of text.matchAll(/[{}]/g)) {
    if (brace === '{') open.push(index);
    else if (open.length > 0) closers.set(open.pop() ?? 0, index);
  }
  return closers;
}

function expandEnvironment(text: string, environment: Environment): string {
  return text.replace(/\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g, (found, bare?: string, braced?: string) => {
    const written = bare ?? braced;
    if (written === undefined) return '$';
    // On Windows, `$PATH` is as a rule spelt `Path`.
    const isAlike = (each: string) => each.toUpperCase() === written.toUpperCase();
    const name = (process.platform === 'win32' && Object.keys(environment).findLast(isAlike)) || written;
    return (Object.hasOwn(environment, name) ? environment[name] : undefined) ?? found;
  });
}
