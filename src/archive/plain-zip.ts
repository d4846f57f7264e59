import { Readable } from 'node:stream';
import { ZipFile } from 'yazl';
import type { Archive } from '../../launcher/format/archive.ts';
import { needsLauncher, projectFiles } from '../../launcher/tools/project-files.ts';
import { PLAIN_ZIP_COMMENT } from '../common/earlier-outputs.ts';
import { byText } from '../common/in-order.ts';
import type { Notices } from '../common/notices.ts';
import type { Spool } from '../common/spool.ts';
import { modeOf } from '../seal/sealed-zip.ts';
import { withTime } from './file-times.ts';
import { DEFAULT_TIMESTAMP } from './write.ts';

/** yazl writes local time, so it is given the UTC time as if that were local. */
function asLocalTime(seconds: number): Date {
  const utc = new Date(seconds * 1000);
  // Local time has gaps where clocks go forward, which the date alone would skip.
  return Object.assign(new Date(utc.toISOString().slice(0, -1)), {
    getFullYear: () => utc.getUTCFullYear(),
    getMonth: () => utc.getUTCMonth(),
    getDate: () => utc.getUTCDate(),
    getHours: () => utc.getUTCHours(),
    getMinutes: () => utc.getUTCMinutes(),
  });
}

const MIB = 1 << 20;
const LAMBDA_MAX_UPLOAD = 50 * MIB;
const LAMBDA_MAX_UNZIPPED = 250 * MIB;

function warnOfLambdaLimits(zipped: number, unzipped: number, notices: Notices): void {
  const shrink = 'Make it smaller with --slim, bootpack.exclude or bootpack.provided';
  if (unzipped > LAMBDA_MAX_UNZIPPED) {
    const message = `the zip holds ${Math.ceil(unzipped / MIB)} MB, and AWS Lambda takes at most 250 MB unzipped, layers included`;
    notices.warn('BOOTPACK_TOO_LARGE_FOR_LAMBDA', message, `${shrink}, or deploy a container image.`);
  } else if (zipped > LAMBDA_MAX_UPLOAD) {
    const message = `the zip is ${Math.ceil(zipped / MIB)} MB, and AWS Lambda takes at most 50 MB as a direct upload`;
    notices.warn('BOOTPACK_TOO_LARGE_FOR_LAMBDA', message, `${shrink}, or upload it through S3.`);
  }
}

/** The project that an archive holds, as an ordinary zip with no prelude and no nested zips. */
export async function writePlainZip(archive: Archive, output: Spool, notices: Notices): Promise<void> {
  const { timestamp } = archive.manifest;
  const common = { mtime: asLocalTime(timestamp ?? DEFAULT_TIMESTAMP), forceDosTimestamp: true };
  const zip = new ZipFile();
  const stream = zip.outputStream as Readable;
  zip.on('error', (error) => stream.destroy(error));
  const files = [...projectFiles(archive, needsLauncher(archive)).values()].flat();
  for (const file of files.sort(byText(({ path }) => path))) {
    if (file.kind === 'directory') zip.addEmptyDirectory(file.path, { ...common, mode: 0o40755 });
    else if (file.kind === 'link') {
      zip.addBuffer(Buffer.from(file.target), file.path, { ...common, mode: 0o120777, compress: false });
    } else {
      // The bytes are read again in their turn, so that not all are held at once.
      const mtime = asLocalTime(withTime(file, timestamp).seconds);
      const options = { ...common, mtime, mode: modeOf(file.executable), size: file.size };
      zip.addReadStreamLazy(file.path, options, (supply) => supply(null, Readable.from(file.chunks())));
    }
  }
  zip.end({ forceZip64Format: false, comment: PLAIN_ZIP_COMMENT });
  for await (const chunk of stream) output.write(chunk);
  const unzipped = files.reduce((sum, file) => sum + (file.kind === 'file' ? file.size : 0), 0);
  warnOfLambdaLimits(output.length, unzipped, notices);
}
