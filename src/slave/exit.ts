/** The slave's exit statuses. Those from 69 up are Bitten's, which took them from sysexits.h. */
export const Exit = { ok: 0, failed: 1, usage: 2, unavailable: 69, io: 74, protocol: 76, noPermission: 77 } as const;

/** An error that trying again will not fix. */
export class ExitError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
