import { layerFinder, readLayers } from '../../launcher/format/layers.ts';
import type { Attributes } from '../../launcher/format/manifest.ts';
import { listArchive, type ListedFile, type ListedPackage } from './listing.ts';
import { withArchiveFile } from './open.ts';

interface Totals {
  files: number;
  unpackedSize: number;
}

export interface InspectResult {
  archive: string;
  size: number;
  signed: boolean;
  manifest: Attributes;
  application: Totals;
  packages: (Omit<ListedPackage, 'files'> & Totals & { layer: string })[];
  layers: string[];
  /** What is on disk before the Start-Module runs. */
  unpack: string[];
}

const totalsOf = (files: ListedFile[]): Totals => ({
  files: files.length,
  unpackedSize: files.reduce((sum, { size }) => sum + size, 0),
});

export function inspect(file: string): Promise<InspectResult> {
  return withArchiveFile(file, async (archive) => {
    const { appFiles, packages } = await listArchive(archive);
    const layers = readLayers(archive);
    const layerOf = layerFinder(archive, layers);
    return {
      archive: file,
      size: archive.block.size,
      signed: archive.stamp.signature !== undefined,
      manifest: archive.attributes,
      application: totalsOf(appFiles),
      packages: packages.map((each) => ({ ...each, ...totalsOf(each.files), layer: layerOf(each.entry) })),
      layers: [...layers.keys()],
      unpack: archive.index.unpack,
    };
  });
}
