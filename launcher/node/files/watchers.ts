import { binding } from '../internals.ts';
import { type Internal, wrap } from '../wrap.ts';
import { errnoOf } from './shapes.ts';

/** What a watcher reports. Only one that does not poll has an event and a name. */
export type Change = [failure: number, event: string, name: unknown];

/** The real path to watch, with what decides which of its changes the app is told of; or the code to fail with. */
export type Watch = { path: unknown; filter?: (change: Change) => Change | undefined } | { failure: string };

export function interceptWatchers(choose: (path: unknown, polls: boolean) => Watch): void {
  const intercept = (Watcher: Internal, polls: boolean): void =>
    wrap(Watcher.prototype, 'start', (start) => {
      return function (path, ...rest) {
        const watch = choose(path, polls);
        if ('failure' in watch) return errnoOf(watch.failure);
        const [{ filter }, { onchange }] = [watch, this];
        if (filter) {
          this.onchange = (...change: Change): void => {
            const told = filter(change);
            if (told) onchange.apply(this, told);
          };
        }
        return start.call(this, watch.path, ...rest);
      };
    });
  intercept(binding('fs_event_wrap').FSEvent, false);
  intercept(binding('fs').StatWatcher, true);
}
