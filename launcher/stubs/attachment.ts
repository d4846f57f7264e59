import path from 'node:path';
import type { Request } from '../values/runtime.ts';

/** What a child's preload is handed: the request, the words to take out of NODE_OPTIONS, and a variable to put back. */
export type Attachment = Request & { option: string; compileCache: string | undefined };

/** The variable that holds it. It follows from the preload's folder, since an archive can be the child of another. */
export const attachmentVariable = (preload: string): string =>
  `BOOTPACK_ATTACH_${path.basename(path.dirname(preload)).replace(/\W/g, '')}`;
