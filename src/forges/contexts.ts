/** The names of commit statuses. Branch protection refers to them, so they must not change. */
export const wholeContextOf = (configuration: string): string => `bitten/${configuration}`.slice(0, 250);
