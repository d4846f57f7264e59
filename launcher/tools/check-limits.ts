// A tree refuses to grow beyond the limits, but by then it is large. This tells from the zip directories, before there is one.
import { type Archive, type Member, ZipArchive } from '../format/archive.ts';
import { countEntries } from '../format/count-entries.ts';
import { APP_FOLDER, DROPPED_LIST } from '../format/layout.ts';
import type { PackageRecord } from '../format/modules-index.ts';
import { findDirectory } from '../zip/directory.ts';
import { checkLimit, checkTotals, ONE_PIECE } from '../zip/limits.ts';

/** Works a value out once for each nested zip, however often that is mounted. */
export function oncePerZip<T>(compute: (record: PackageRecord) => T): (record: PackageRecord) => T {
  const known = new Map<string, T>();
  return (record) => {
    if (!known.has(record.entry)) known.set(record.entry, compute(record));
    return known.get(record.entry)!;
  };
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function sizeOf(archive: Archive, members: Member[]): number {
  // Only its header says whether a large file comes in segments.
  for (const member of members) if (member.size > ONE_PIECE[0]) archive.content(member);
  return sum(members.map(({ size, isDirectory }) => (isDirectory ? 0 : size)));
}

/** What the outer directory and the end records tell, which are quickly read. */
function checkOutline(archive: ZipArchive, packages: PackageRecord[]): void {
  for (const { name, size } of archive.entries.values()) {
    if (/^(META-INF\/|BOOT-INF\/\w+\.idx$)/.test(name)) checkLimit(archive.block, name, size, ONE_PIECE);
  }
  const counts = packages.map(oncePerZip((record) => findDirectory(archive.packageBlock(record)).count));
  checkTotals(archive.block, archive.appMembers().length + sum(counts));
}

export function checkLimits(archive: Archive): void {
  const records = archive.index.all();
  const packages = records.filter((record) => record.kind === 'package');
  if (archive instanceof ZipArchive) checkOutline(archive, packages);

  const membersOf = (record: PackageRecord): Member[] =>
    archive.packageMembers(record).filter(({ name }) => name !== DROPPED_LIST);
  const totalsOf = oncePerZip((record) => {
    const members = membersOf(record);
    return { entries: countEntries(members.map(({ name }) => name)), size: sizeOf(archive, members) };
  });
  const app = archive.appMembers();
  const paths = [...app.map(({ name }) => name.slice(APP_FOLDER.length)), ...records.map(({ path }) => path)];
  let [entries, size] = [0, sizeOf(archive, app)];
  for (const record of packages) {
    size += totalsOf(record).size;
    // A package can share folders with what is mounted below it, so such a one is counted along with the rest.
    if (!archive.index.hasRecordsBelow(record.path)) entries += totalsOf(record).entries;
    else for (const { name } of membersOf(record)) paths.push(`${record.path}/${name}`);
  }
  checkTotals({ label: archive.file }, entries + countEntries(paths), size);
}
