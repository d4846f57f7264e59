import { type Mount, mounts } from '../tree/mounts.ts';
import type { Home } from './home.ts';

export const homeOf = (mount: Mount | undefined): Home | undefined => mount?.overlay as Home | undefined;

/** Only the app, whose mount is the first, can have a home. */
export const appHome = (): Home | undefined => homeOf(mounts[0]);
