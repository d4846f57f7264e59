import path from 'node:path';
import type { Handoff } from '../values/launch.ts';

/** What a child's preload is handed: the launch, the words to take out of NODE_OPTIONS, and a variable to put back. */
export type Attachment = { handoff: Handoff; option: string; compileCache: string | undefined };

/** The variable that holds it. It follows from the preload's folder, since an archive can be the child of another. */
export const attachmentVariable = (preload: string): string =>
  `BOOTPACK_ATTACH_${path.basename(path.dirname(preload)).replace(/\W/g, '')}`;
