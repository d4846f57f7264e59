import path from 'node:path';
import type { Request } from './runtime.ts';

/** What a child's preload is handed: the request, and the words of NODE_OPTIONS that it is to take out again. */
export type Attachment = Request & { option: string };

/** The variable that holds it. It follows from the preload's folder, since an archive can be the child of another. */
export const attachmentVariable = (preload: string): string =>
  `BOOTPACK_ATTACH_${path.basename(path.dirname(preload)).replace(/\W/g, '')}`;
