import { attempt } from '../base/errors.ts';
import type { Internal } from './wrap.ts';

/** One of process.binding's, unless Node would warn of it (--pending-deprecation) or refuse it (--permission). */
export function quietBinding(name: string): Internal {
  const { binding } = process as Internal;
  // Releases differ in which they offer, and in how they refuse the others.
  return binding?.name === 'binding' ? attempt(() => binding(name)) : undefined;
}
