import { fs } from '../base/fs.ts';
import { type Block, damaged, fileBlock, sliceBlock, unsafe } from '../zip/block.ts';
import { type Content, contentOf, readAll } from '../zip/content.ts';
import { readDirectory, type ZipEntry } from '../zip/directory.ts';
import { checkLimit, ONE_PIECE } from '../zip/limits.ts';
import { APP_FOLDER, LIB_FOLDER, MANIFEST, MODULES_INDEX } from './layout.ts';
import { type Attributes, type Manifest, parseManifest } from './manifest.ts';
import { ModulesIndex, type PackageRecord } from './modules-index.ts';
import { readStamp, type Stamp } from './stamp.ts';
import { readProgram } from './windows-program.ts';

/** A file or an empty folder of the application or of a package. */
export interface Member {
  name: string;
  isDirectory: boolean;
  executable: boolean;
  size: number;
  /** Absent for a file of an unzipped archive. */
  crc?: number;
}

/** What the tree needs of an archive, be it one file or a folder that `unzip` made of one. */
export interface Archive<M extends Member = Member> {
  readonly file: string;
  readonly manifest: Manifest & { digest: string };
  readonly attributes: Attributes;
  readonly index: ModulesIndex;
  readonly modifiedMs: number;
  /** An entry outside the application and the packages. */
  read(name: string): Buffer;
  /** Their names start with BOOT-INF/app/. */
  appMembers(): M[];
  packageMembers(record: PackageRecord): M[];
  content(member: M): Content;
}

export function readMetadata(file: string, read: Archive['read']): Pick<Archive, 'manifest' | 'attributes' | 'index'> {
  const { manifest, attributes } = parseManifest(file, read(MANIFEST).toString());
  if (!manifest.digest) throw damaged({ label: file }, `${MANIFEST} has no digest`);
  const index = new ModulesIndex(file, read(MODULES_INDEX).toString());
  return { manifest: manifest as Archive['manifest'], attributes, index };
}

export function readPackageDirectory(block: Block, record: PackageRecord): ZipEntry[] {
  const { entries, crc } = readDirectory(block);
  if (crc !== record.directoryCrc) throw damaged(block, 'its central directory does not match its checksum');
  return entries;
}

export class ZipArchive implements Archive<ZipEntry> {
  readonly file: string;
  readonly fd: number;
  readonly block: Block;
  readonly stamp: Stamp;
  readonly manifest: Archive['manifest'];
  readonly attributes: Attributes;
  readonly index: ModulesIndex;
  readonly modifiedMs: number;
  readonly device: number;
  /** Every entry but the nested zips, which come last in the directory and are reached through the index. */
  readonly entries = new Map<string, ZipEntry>();

  constructor(file: string, fd: number) {
    const stats = fs.fstatSync(fd);
    this.file = file;
    this.fd = fd;
    this.modifiedMs = stats.mtimeMs;
    this.device = stats.dev;
    const whole = fileBlock(file, fd, stats.isFile() ? stats.size : 0);
    this.stamp = readStamp(whole);
    const signature = this.stamp.start && readProgram(whole).signature;
    this.block = signature ? sliceBlock(whole, 'before Authenticode', 0, signature) : whole;
    const { entries, crc } = readDirectory(this.block, LIB_FOLDER);
    for (const entry of entries) {
      if (this.entries.has(entry.name)) throw unsafe(this.block, `${entry.name} occurs twice`);
      this.entries.set(entry.name, entry);
    }
    // The manifest comes before the checksum: a newer format may checksum something else.
    const metadata = readMetadata(file, (name) => this.read(name));
    if (crc !== this.stamp.directoryCrc) throw damaged(this.block, 'the central directory does not match its checksum');
    this.manifest = metadata.manifest;
    this.attributes = metadata.attributes;
    this.index = metadata.index;
  }

  entry(name: string): ZipEntry {
    const entry = this.entries.get(name);
    if (!entry) throw damaged(this.block, `${name} is missing`);
    return entry;
  }

  read(name: string): Buffer {
    const entry = this.entry(name);
    checkLimit(this.block, name, entry.size, ONE_PIECE);
    return readAll(contentOf(entry));
  }

  appMembers(): ZipEntry[] {
    return [...this.entries.values()].filter((entry) => entry.name.startsWith(APP_FOLDER));
  }

  packageBlock(record: PackageRecord): Block {
    return sliceBlock(this.block, record.entry, record.offset, record.size);
  }

  packageMembers(record: PackageRecord): ZipEntry[] {
    return readPackageDirectory(this.packageBlock(record), record);
  }

  content(entry: ZipEntry): Content {
    return contentOf(entry);
  }
}
