// The ways in which Node reaches files without one of the usual calls.
import { binding, whenLoaded } from './internals.ts';
import { copyInJavaScript, folderCopyJob } from './native-copies.ts' with { loading: 'on demand' };
import { type Internal, wrap } from './wrap.ts';

export const hasWholeFileJobs = (): boolean => binding('fs').ReadFileJob !== undefined;

/** Has `fs.cp` make the usual calls wherever either of its paths is served. */
export function keepCopiesInJavaScript(
  isServed: (file: unknown) => unknown,
  checkDestination: (source: string, dest: string) => void,
): void {
  const files = binding('fs');
  const isOurs = (args: unknown[]): unknown => isServed(args[0]) || isServed(args[1]);
  for (const name of ['cpSyncCheckPaths', 'cpSyncCopyDir', 'cpSyncOverrideFile']) {
    wrap(
      files,
      name,
      (native) =>
        (...args) =>
          isOurs(args) ? copyInJavaScript(name, args, checkDestination) : native.apply(files, args),
    );
  }
  wrap(files, 'CpDirJob', (Native: Internal) => {
    return function (...args) {
      return isOurs(args) ? folderCopyJob(args) : new Native(...args);
    };
  });
}

/** `redirect` gives the path at which a Unix socket is really bound. */
export function interceptSocketBinding(redirect: (socket: string) => string): void {
  whenLoaded('net', () =>
    wrap(binding('pipe_wrap').Pipe.prototype, 'bind', (bind) => {
      return function (socket, ...rest) {
        return bind.call(this, redirect(socket), ...rest);
      };
    }),
  );
}

export const whenWatchersAreUsed = (adapt: () => void): void => whenLoaded('internal/fs/watchers', () => adapt());
