import { LIB_FOLDER } from '../../launcher/format/layout.ts';
import type { PackageRecord } from '../../launcher/format/modules-index.ts';
import { STORED } from '../../launcher/zip/records.ts';
import { inOrder } from '../common/in-order.ts';
import { crcOf, sha256, Spool } from '../common/spool.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import { modeOf, SealedZip } from '../seal/sealed-zip.ts';
import { packFiles, type PackOptions } from './pack-files.ts';
import type { NestedZip, PackageCache } from './package-cache.ts';

export interface PackedPackage {
  planned: PlannedPackage;
  record: PackageRecord;
  sha256: string;
}

async function nestedZipOf({ files }: PlannedPackage, cache: PackageCache, options: PackOptions): Promise<NestedZip> {
  const key = cache.keyOf(files, options.dosTime);
  const cached = key && cache.get(key, options.spoolFolder);
  if (cached) {
    options.advance(files.reduce((sum, { size }) => sum + size, 0));
    return cached;
  }
  const data = new Spool(options.spoolFolder);
  try {
    const zip = new SealedZip(data, options.dosTime);
    await packFiles(zip, files, '', options);
    const { bytes, directoryCrc } = zip.ending();
    data.write(bytes);
    const nested = { data, directoryCrc, crc: crcOf(data), sha256: sha256(data) };
    if (key) cache.put(key, nested);
    return nested;
  } catch (error) {
    data.close();
    throw error;
  }
}

/** Names that differ only in case are kept apart too, for disks that cannot tell them apart. */
function entryNameFor({ name, version }: PlannedPackage, taken: Set<string>): string {
  const stem = [name.replace('/', '+'), version]
    .filter(Boolean)
    .join('-')
    .replace(/[^\w@+.-]/g, '_')
    .slice(0, 200);
  let entry = `${LIB_FOLDER}${stem}.zip`;
  for (let copy = 2; taken.has(entry.toLowerCase()); copy++) entry = `${LIB_FOLDER}${stem}~${copy}.zip`;
  taken.add(entry.toLowerCase());
  return entry;
}

/** Adds a stored nested zip for each package. Packages with the same bytes share one. */
export async function addPackages(
  outer: SealedZip,
  packages: PlannedPackage[],
  cache: PackageCache,
  options: PackOptions,
): Promise<PackedPackage[]> {
  const windows = new Map<string, Pick<PackageRecord, 'entry' | 'offset' | 'size'>>();
  const taken = new Set<string>();
  const packed: PackedPackage[] = [];
  const zips = inOrder(packages, 8, async (planned) => ({ planned, ...(await nestedZipOf(planned, cache, options)) }));
  for await (const { planned, data, directoryCrc, crc, sha256 } of zips) {
    if (!windows.has(sha256)) {
      const entry = entryNameFor(planned, taken);
      const offset = outer.add({ name: entry, mode: modeOf(false), method: STORED, crc, size: data.length, data });
      windows.set(sha256, { entry, offset, size: data.length });
    } else if (data instanceof Spool) data.close();
    const { path, companions } = planned;
    packed.push({
      planned,
      sha256,
      record: { kind: 'package', path, companions, directoryCrc, ...windows.get(sha256)! },
    });
  }
  cache.prune();
  return packed;
}
