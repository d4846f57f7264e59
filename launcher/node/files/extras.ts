// The ways in which Node reaches files without one of the usual calls.
import { binding, whenLoaded } from '../internals.ts';
import { wrap } from '../wrap.ts';
import { type CopyServer, passCopy } from './native-copies.ts';

export const hasWholeFileJobs = (): boolean => binding('fs').ReadFileJob !== undefined;

/** From Node 22, parts of `fs.cp` are native, and see only the disk. `server` is asked where either path is served. */
export function interceptNativeCopies(isServed: (file: unknown) => unknown, server: CopyServer): void {
  const files = binding('fs');
  for (const name of ['cpSyncCheckPaths', 'cpSyncCopyDir', 'cpSyncOverrideFile', 'CpDirJob']) {
    wrap(files, name, (native) => {
      return function (...args) {
        if (isServed(args[0]) || isServed(args[1])) return passCopy(server, name, native, args);
        return new.target ? Reflect.construct(native, args) : native(...args);
      };
    });
  }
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
