import { binding, type Internal, whenLoaded, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { locate, mounts } from '../tree/mounts.ts';
import { errnoOf } from './errors.ts';

/** Without a home, packed files never change. A watcher on one holds the process open, as any watcher does, and stays silent. */
export function serveWatchers(): void {
  const silence = (Watcher: Internal, refusesMissing: boolean): void =>
    wrap(Watcher.prototype, 'start', (start) => {
      return function (path, ...rest) {
        const found = locate(path);
        if (found?.kind === 'miss' && refusesMissing) return errnoOf(found.code);
        const home = mounts[0]?.home;
        const watched = home?.spell(path)
          ? part('homeWrites').redirectWatcher(home, this, path, !refusesMissing)
          : undefined;
        if (watched || !found || found.kind === 'miss') return start.call(this, watched ?? path, ...rest);
        this.onchange = () => {};
        return start.call(this, process.execPath, ...rest);
      };
    });
  whenLoaded('internal/fs/watchers', () => {
    silence(binding('fs_event_wrap').FSEvent, true);
    silence(binding('fs').StatWatcher, false);
  });
}
