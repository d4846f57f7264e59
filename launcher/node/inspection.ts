import { whenLoaded } from './internals.ts';
import { type Internal, wrapPublic } from './wrap.ts';

/** A debugger or a profiler counts characters from the start of a module, which the wrapper of compile.ts shifts. */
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
