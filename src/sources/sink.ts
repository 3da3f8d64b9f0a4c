/** Takes output that may be too large to hold. */
export interface Sink {
  /** More comes when it has settled. */
  write(bytes: Buffer): Promise<void>;
  /** Aborted when no more is wanted. */
  signal: AbortSignal;
}
