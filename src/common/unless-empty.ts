/** The manifest leaves out a list or a table that has nothing in it. */
export const unlessEmpty = <T extends object>(value: T | undefined): T | undefined =>
  value && Object.keys(value).length > 0 ? value : undefined;
