/** Without the script of `node -e`, which is how a direct start and some children begin. */
export function flagsBeforeEval(): string[] {
  const evalAt = process.execArgv.indexOf('-e');
  return process.execArgv.slice(0, evalAt < 0 ? undefined : evalAt);
}

/** The flags that Node was started with, on which both V8's code and the resolution of modules can depend. */
export function startFlags(): string {
  return `${flagsBeforeEval().join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
}
