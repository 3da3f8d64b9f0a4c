/** The extension `source`: how a slave gets at a private repository. docs/protocol.md describes the exchange. */

/** The body of `POST BUILD/source/`. */
export interface PackQuery {
  /** How many commits to give; 0 for all. */
  depth: number;
  /** A commit whose files the slave has, and whose history too unless `shallow` lists anything. */
  have?: string;
  /** More of the same. Those that the master does not know are passed over. */
  alsoHave?: string[];
  /** The commits whose parents the slave lacks. */
  shallow: string[];
}

/** What a slave needs to know to make a clone of the pack that follows. */
export interface PackHeader {
  /** The tags and branches that lie in the history that is given, by their full names at the source. */
  refs: Record<string, string>;
  /** The commits whose parents are not given. */
  shallow: string[];
  /** Those of the slave's shallow commits whose parents are given now. */
  unshallow: string[];
}

/** The first line of the answer that is not empty. */
export type PackAnswer = PackHeader | { error: string };

/** The most commits in a query's `shallow`. */
export const MAX_SHALLOW = 500;
/** The most commits in a query's `alsoHave`. */
export const MAX_HAVES = 100;

export const isObjectId = (text: unknown): text is string =>
  typeof text === 'string' && /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/.test(text);

/** What the Secret of `source.checkoutSecretRef` holds. */
export interface CheckoutSecret {
  username?: string;
  password?: string;
  authority?: string;
  privateKey?: string;
  knownHosts?: string;
  /** Servers besides the source's that may get the password, such as `https://lfs.example.org`. */
  servers?: string[];
}
