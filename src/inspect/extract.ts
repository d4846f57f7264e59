import { extractArchive, type ExtractOptions, type ExtractResult } from '../../launcher/tools/extract.ts';
import { withArchiveFile } from './open.ts';

/** Writes the ordinary project that an archive holds. */
export function extract(file: string, options: ExtractOptions = {}): Promise<ExtractResult> {
  return withArchiveFile(file, (archive) => extractArchive(archive, options));
}
