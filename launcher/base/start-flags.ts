/** The flags that Node was started with, on which both V8's code and the resolution of modules can depend. */
export function startFlags(): string {
  const evalAt = process.execArgv.indexOf('-e');
  return `${process.execArgv.slice(0, evalAt < 0 ? undefined : evalAt).join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
}
