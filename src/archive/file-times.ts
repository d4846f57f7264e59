import type { ProjectFile } from '../../launcher/tools/project-files.ts';
import { bytesOf, type Bytes, crcOf } from '../common/spool.ts';
import { DEFAULT_TIMESTAMP } from './write.ts';

/** Even seconds, as a zip keeps no others, within the 34 years after the default time. */
const TIMES = 2 ** 29;
const MAX_HELD = 16 << 20;

/**
 * A file's bytes, and its time in an image or a plain zip. Servers make ETags of size and time, so unless one is
 * given it follows from the content: a changed file gets another, and an unchanged one keeps its layer as it was.
 */
export function withTime(
  { size, chunks }: Extract<ProjectFile, { kind: 'file' }>,
  timestamp: number | undefined,
): { bytes: Bytes; seconds: number } {
  if (timestamp !== undefined) return { bytes: { length: size, chunks }, seconds: timestamp };
  const bytes = size <= MAX_HELD ? bytesOf(Buffer.concat([...chunks()])) : { length: size, chunks };
  return { bytes, seconds: DEFAULT_TIMESTAMP + 2 * ((crcOf(bytes) >>> 0) % TIMES) };
}
