import { whenLoaded } from '../internals.ts';
import { type Internal, wrapPublic } from '../wrap.ts';

/** Code from an earlier run lacks the counters that precise coverage compiles in. */
export function whenInspected(notice: () => void): void {
  const noticing = (original: Internal) =>
    function (this: unknown, ...args: unknown[]): unknown {
      notice();
      return original.apply(this, args);
    };
  whenLoaded('inspector', (inspector) => {
    wrapPublic(inspector.Session.prototype, 'connect', noticing);
    wrapPublic(inspector, 'open', noticing);
  });
}
