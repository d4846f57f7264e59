import { Readable } from 'node:stream';
import { ZipFile } from 'yazl';
import type { Archive } from '../../launcher/format/archive.ts';
import { needsLauncher, projectFiles } from '../../launcher/tools/project-files.ts';
import { PLAIN_ZIP_COMMENT } from '../common/earlier-outputs.ts';
import { byText } from '../common/in-order.ts';
import type { Spool } from '../common/spool.ts';
import { modeOf } from '../seal/sealed-zip.ts';
import { DEFAULT_TIMESTAMP } from './write.ts';

/** The project that an archive holds, as an ordinary zip with no prelude and no nested zips. */
export async function writePlainZip(archive: Archive, output: Spool): Promise<void> {
  // yazl writes local time, so it is given the UTC time as if that were local.
  const mtime = new Date(new Date((archive.manifest.timestamp ?? DEFAULT_TIMESTAMP) * 1000).toISOString().slice(0, -1));
  const common = { mtime, forceDosTimestamp: true };
  const zip = new ZipFile();
  const stream = zip.outputStream as Readable;
  zip.on('error', (error) => stream.destroy(error));
  for (const file of [...projectFiles(archive, needsLauncher(archive)).values()]
    .flat()
    .sort(byText(({ path }) => path))) {
    if (file.kind === 'directory') zip.addEmptyDirectory(file.path, { ...common, mode: 0o40755 });
    else if (file.kind === 'link') {
      zip.addBuffer(Buffer.from(file.target), file.path, { ...common, mode: 0o120777, compress: false });
    } else {
      const options = { ...common, mode: modeOf(file.executable), size: file.size };
      zip.addReadStreamLazy(file.path, options, (supply) => supply(null, Readable.from(file.chunks())));
    }
  }
  zip.end({ forceZip64Format: false, comment: PLAIN_ZIP_COMMENT });
  for await (const chunk of stream) output.write(chunk);
}
