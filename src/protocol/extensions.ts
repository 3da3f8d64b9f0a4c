/** What we add to Bitten's protocol. docs/protocol.md describes each exchange. */
import type { CheckoutSecret } from './source.js';

export const PROTOCOL_VERSION = 5;
export const XML_TYPE = 'application/x-bitten+xml';

/**
 * - `log`: output is posted to `BUILD/log/` while a step runs
 * - `cancel`: a keepalive can be held open, and is answered as soon as the build ends
 * - `env`: the slave fetches `BUILD/env/`, and masks the secrets in it
 * - `commands`: the slave has the commands that Bitten's own lacks
 * - `inline`: the recipe comes with the poll's answer, and a short step has its log in its result. The master
 *   accepts it from the slaves that announce it; this slave does not announce it.
 * - `steps`: the slave has `always`, `shell`, a step's `env` and attachments with paths, runs the step that the master
 *   names next, and expands nothing that comes from a repository
 * - `source`: the slave can get a git revision from `BUILD/source/`, and takes `checkout` from `BUILD/env/`
 * - `times`: each line of a posted log has its time
 */
export const FEATURES = ['log', 'cancel', 'env', 'commands', 'inline', 'steps', 'source', 'times'] as const;
export type Feature = (typeof FEATURES)[number];

/** The most bytes of log in a result's `output`. */
export const MAX_INLINE_LOG = 8 * 1024;

export const Header = {
  /** On a poll: what the slave can do. On its 201: what both sides can do, and this build is to use. */
  features: 'bitten-features',
  /**
   * A random key that the slave makes up for each build that it asks for, and sends with the poll and with every later
   * request about that build. It owns the build in place of a cookie, so that a poll can be repeated after its answer
   * was lost, and a new login does not lose the build. On a poll's 204 it is `SPENT`.
   */
  claim: 'bitten-claim',
  /** On answers about a build: a `BuildSignal`. */
  build: 'bitten-build',
  /** On a `DELETE`: a `HandBack`. */
  handBack: 'bitten-hand-back',
  /** On the answer to a log chunk: how many bytes of that step's log the master now has. */
  logSize: 'bitten-log-size',
  /** On the answer to a result: the index in the recipe of the step to run now. */
  nextStep: 'bitten-next-step',
  /** On a dependency's attachment: `true` if it is a program. */
  executable: 'bitten-executable',
} as const;

/** The poll's claim key has had its build, which is over. Only a new key gets another. */
export const SPENT = 'spent';

/** `continue`: run the next step, even after a failed one. `ended`: stop now, and send nothing more. */
export type BuildSignal = 'continue' | 'ended';

/** The body of `GET BUILD/env/`. */
export interface BuildEnvironment {
  variables: Record<string, string>;
  /** The names of the variables whose values must be masked. */
  secret: string[];
  /** With `steps`: the patterns of the tests that are expected to fail. */
  expectedFailures?: string[];
  /** With `source`: the login for checkouts. */
  checkout?: CheckoutSecret;
  /** It is a fork's pull request or a try, and must leave nothing on the slave that another build would use. */
  untrusted?: true;
}

/** The field of a test whose name has been masked: the pattern of `expectedFailures` that its real name fits. */
export const EXPECTED_AS = 'expected_as';

/** How the program of an `<error kind="exit">` ended. */
export interface ProgramEnd {
  status?: number;
  /** It was a script, and had not reached its last command. */
  early?: boolean;
}

/**
 * The `kind` attribute of an `<error>`. The master can put `exit` (a program's non-zero status) and `tests` (a report
 * holds failed tests) down to expected failures, and no other.
 */
export type ErrorKind = 'exit' | 'tests' | 'other';
/** `infrastructure` is not the code's doing, and ends the attempt. */
export type AnyErrorKind = ErrorKind | 'infrastructure';

/** Why a slave hands a build back. */
export type HandBack = { why: 'harmless' } | { why: 'trouble'; cause: string };

const MAX_CAUSE = 600;

export function writeHandBack(back: HandBack): string {
  if (back.why === 'harmless') return 'why=harmless';
  // The middle of a long cause is as a rule a path.
  const { why, cause } = back;
  const brief = cause.length > MAX_CAUSE ? `${cause.slice(0, MAX_CAUSE / 2)}…${cause.slice(-MAX_CAUSE / 2)}` : cause;
  return new URLSearchParams({ why, cause: brief }).toString();
}

export function parseHandBack(header: string | string[] | undefined): HandBack | undefined {
  const fields = new URLSearchParams(String(header ?? ''));
  const why = fields.get('why');
  if (why === 'harmless') return { why };
  return why === 'trouble' ? { why, cause: fields.get('cause') ?? 'no cause is given' } : undefined;
}

export function parseFeatures(header: string | string[] | undefined): Set<Feature> {
  const announced = String(header ?? '').split(/\s*,\s*/);
  return new Set(FEATURES.filter((feature) => announced.includes(feature)));
}

/** The seconds of `Prefer: wait=N` or `Preference-Applied: wait=N` (RFC 7240); 0 if there are none. */
export function parseWait(header: string | string[] | undefined): number {
  return Number(/(?:^|[,;\s])wait\s*=\s*"?(\d+)/i.exec(String(header ?? ''))?.[1] ?? 0);
}
