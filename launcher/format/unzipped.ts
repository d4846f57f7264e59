import path from 'node:path';
import { fs, withFile } from '../base/fs.ts';
import { type Block, fileBlock } from '../zip/block.ts';
import { type Content, contentOf } from '../zip/content.ts';
import type { ZipEntry } from '../zip/directory.ts';
import { checkLimit, ONE_PIECE } from '../zip/limits.ts';
import { crc32 } from '../zip/zlib.ts';
import { type Archive, type Member, readMetadata, readPackageDirectory } from './archive.ts';
import { APP_FOLDER, MANIFEST } from './layout.ts';

const SEGMENT_SIZE = 512 << 10;

/** Opens the file for each read, so that a thousand packages do not hold a thousand descriptors. */
function closedFileBlock(file: string): Block {
  const { size } = fs.statSync(file);
  return {
    label: file,
    size,
    read: (offset, length) => withFile(file, 'r', 0, (fd) => fileBlock(file, fd, size).read(offset, length)),
  };
}

function fileContent(file: string): Content {
  const block = closedFileBlock(file);
  return {
    size: block.size,
    segmentSize: SEGMENT_SIZE,
    segment: (index) => block.read(index * SEGMENT_SIZE, Math.min(SEGMENT_SIZE, block.size - index * SEGMENT_SIZE)),
  };
}

/** An archive that a zip tool has opened into `folder`. Its packages are still nested zips. */
export function openUnzipped(folder: string): Archive<Member | ZipEntry> {
  const read = (name: string): Buffer => {
    checkLimit({ label: folder }, name, fs.statSync(path.join(folder, name)).size, ONE_PIECE);
    return fs.readFileSync(path.join(folder, name));
  };
  const members: Member[] = [];
  let fingerprint = 0;
  (function walk(parent: string): void {
    for (const child of fs.readdirSync(path.join(folder, parent)).sort()) {
      const name = parent + child;
      const stats = fs.statSync(path.join(folder, name));
      const [isDirectory, executable] = [stats.isDirectory(), (stats.mode & 0o100) !== 0];
      members.push({ name, isDirectory, executable, size: stats.size });
      if (stats.isDirectory()) walk(`${name}/`);
      else fingerprint = crc32(`${name}:${stats.size}:${stats.ctimeMs}`, fingerprint);
    }
  })(APP_FOLDER);

  const { manifest, attributes, index } = readMetadata(folder, read);
  // These files can be edited, so they must not share unpacked copies with the archive they came from.
  const digest = fingerprint.toString(16).padStart(8, '0') + manifest.digest.slice(8);
  return {
    file: folder,
    manifest: { ...manifest, digest },
    attributes,
    index,
    modifiedMs: fs.statSync(path.join(folder, MANIFEST)).ctimeMs,
    read,
    appMembers: () => members,
    packageMembers: (record) => readPackageDirectory(closedFileBlock(path.join(folder, record.entry)), record),
    content: (member) => ('block' in member ? contentOf(member) : fileContent(path.join(folder, member.name))),
  };
}
