import { shielded } from './built-ins.ts';

// Kept, so that an app's fake timers do not see the launcher's.
const start = setInterval;

export const repeat = (action: () => void, milliseconds: number): NodeJS.Timeout =>
  start(shielded(action), milliseconds);
