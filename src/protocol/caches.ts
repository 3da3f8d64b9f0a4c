/** How a slave gets and saves caches, as part of the extension `steps`. docs/protocol.md describes the exchange. */

/** Which cache is meant, as the query of a request. All but `paths` and `system` are digests. */
export interface CacheQuery {
  /** Tells the caches of a recipe apart. */
  name: string;
  /** The slave's system and architecture. */
  system: string;
  /** Of the key files' contents. */
  key: string;
  /** Of the build directory's path. In an upload it says that the entry works only there. */
  place?: string;
}

/** The query of `POST BUILD/save-cache/`, whose body is the archive. */
export interface CacheUpload extends CacheQuery {
  /** The archive's SHA-256. */
  digest: string;
  /** For people. */
  paths: string;
}

export interface FoundEntry {
  /** What follows `BUILD/cache/` in the archive's address. */
  id: string;
  digest: string;
  size: number;
  /** Whether it has the key that was asked for. */
  exact: boolean;
  /** Whose it is, in words. */
  scope: string;
  /** It is in the scope that this build writes. */
  own: boolean;
  /** In milliseconds. */
  age: number;
}

/** The answer to `GET BUILD/cache/`. */
export interface CacheAnswer {
  entry?: FoundEntry;
  /** Whether the master takes an entry from this build. */
  writable: boolean;
}

/** The length of the digests in a `CacheQuery`. */
export const SHORT_DIGEST = 16;

/** For how many milliseconds after its build's end a slave may begin an upload, and its pod is left to it. */
export const SAVE_TIME = 10 * 60_000;
