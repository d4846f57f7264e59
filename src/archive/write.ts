import { createHash, type KeyObject, sign } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import * as layout from '../../launcher/format/layout.ts';
import { signedMessage } from '../../launcher/format/stamp.ts';
import type { LauncherWindow } from '../../launcher/format/stub.ts';
import { DEFLATED } from '../../launcher/zip/records.ts';
import { isStoredPart, LAUNCHER_SOURCE, VERSION } from '../common/own-files.ts';
import { type Bytes, bytesOf, joinBytes, sha256, Spool } from '../common/spool.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import type { Plan } from '../plan/plan-types.ts';
import { toDosTime } from '../seal/headers.ts';
import { entryOfBytes, modeOf, SealedZip } from '../seal/sealed-zip.ts';
import { withChecksum } from '../standalone/checksum.ts';
import type { IncludedNode } from '../standalone/included-node.ts';
import { findNodeLine } from '../standalone/shell-prelude.ts';
import { formatBillOfMaterials } from './bill-of-materials.ts';
import { assignLayers, formatLayers, formatManifest, formatModulesIndex, keepReadable } from './indexes.ts';
import { addPackages, type PackedPackage } from './nested-zips.ts';
import { packFiles, type PackOptions } from './pack-files.ts';
import type { PackageCache } from './package-cache.ts';
import { formatPrelude, formatStamp, formatWindowsPrelude } from './prelude.ts';

/** 1 February 1980: still within the DOS calendar in every time zone. */
export const DEFAULT_TIMESTAMP = 318_211_200;

export interface WriteOptions extends Omit<PackOptions, 'dosTime'> {
  cache: PackageCache;
  signingKey?: KeyObject;
  node?: IncludedNode;
  /** Is given the archive without a training, and returns one. */
  train?: (archive: Bytes, window: LauncherWindow) => Promise<Buffer>;
}

export interface WrittenArchive extends Bytes {
  digest: string;
  window: LauncherWindow;
  packages: PackedPackage[];
  close(): void;
}

const generated = (name: string, bytes: Buffer): PlannedFile => {
  return { name, bytes, size: bytes.length, executable: false, isDirectory: false };
};

function checked(name: string, text: string): Buffer {
  keepReadable(name, Buffer.byteLength(text));
  return Buffer.from(text);
}

function launcherParts(): PlannedFile[] {
  const names = fs.readdirSync(LAUNCHER_SOURCE).filter((name) => layout.LAUNCHER_FOLDER + name !== layout.LAUNCHER);
  return names
    .sort()
    .map((name) => generated(layout.LAUNCHER_FOLDER + name, fs.readFileSync(path.join(LAUNCHER_SOURCE, name))));
}

/** The manifest first, as in a jar. The nested zips last, where the launcher stops reading. */
const directoryRank = (name: string): number =>
  name === layout.MANIFEST ? 0 : name.startsWith(layout.LIB_FOLDER) ? 2 : 1;

async function assemble(
  plan: Plan,
  body: Spool,
  { cache, signingKey, train, node, ...rest }: WriteOptions,
): Promise<WrittenArchive> {
  const manifest = {
    ...plan.manifest,
    createdBy: `boot-pack ${VERSION}`,
    sbomFormat: 'CycloneDX',
    sbomLocation: layout.BILL_OF_MATERIALS,
  };
  const manifestText = formatManifest(manifest);
  const options = { ...rest, dosTime: toDosTime(plan.manifest.timestamp ?? DEFAULT_TIMESTAMP) };
  const unmetered = { ...options, advance() {} };
  const launcher = fs.readFileSync(path.join(LAUNCHER_SOURCE, path.basename(layout.LAUNCHER)));
  const window: LauncherWindow = { offset: 0, size: launcher.length, training: train && 0 };
  const program = node?.target.os === 'win32' ? node.data : undefined;
  let nodeOffset = 0;
  const prelude = (): string =>
    program
      ? formatWindowsPrelude(window)
      : formatPrelude(
          window,
          plan.manifest.nodeOptions ?? [],
          plan.launchScript,
          node && findNodeLine(node, nodeOffset),
        );
  const blankStamp = formatStamp({ directoryCrc: 0, sha256: '0'.repeat(64), signature: signingKey && '0'.repeat(128) });
  const start = (program?.length ?? 0) + blankStamp.length + prelude().length;
  const zip = new SealedZip(body, options.dosTime, start);

  const contents = createHash('sha256');
  zip.onAdd = ({ name, mode, data }) => {
    contents.update(`${name} ${mode} ${data.length} ${options.dosTime}\0`);
    // The bill of materials holds the digests of these.
    if (name.startsWith(layout.LIB_FOLDER) || name === layout.RUNTIME) return;
    for (const chunk of data.chunks()) contents.update(chunk);
  };

  window.offset = zip.add(await entryOfBytes(layout.LAUNCHER, launcher, options));
  const parts = launcherParts();
  // So that a warm start need not load zlib.
  const isStored = ({ name }: PlannedFile): boolean => isStoredPart(name);
  for (const { name, bytes } of parts.filter(isStored)) zip.add(await entryOfBytes(name, bytes!, options));
  await packFiles(
    zip,
    parts.filter((part) => !isStored(part)),
    '',
    unmetered,
  );
  if (node) await packFiles(zip, [generated(layout.RUNTIME_LICENCE, Buffer.from(node.licence))], '', unmetered);
  if (node && !program) {
    const { crc, size, segmentTable, data } = node;
    nodeOffset = zip.add({
      name: layout.RUNTIME,
      mode: modeOf(true),
      method: DEFLATED,
      crc,
      size,
      segmentTable,
      data: bytesOf(data),
    });
  }
  const packages = await addPackages(zip, plan.packages, cache, options);
  await packFiles(zip, plan.appFiles, layout.APP_FOLDER, options);
  const reports = [
    [layout.BILL_OF_MATERIALS, formatBillOfMaterials(plan, packages, contents)],
    [layout.LAYERS_INDEX, formatLayers(assignLayers(plan, packages, Boolean(train)))],
  ].map(([name, text]) => generated(name, checked(name, text)));
  await packFiles(zip, reports, '', unmetered);
  if (plan.absences) zip.add(await entryOfBytes(layout.ABSENCES, Buffer.from(JSON.stringify(plan.absences)), options));
  const index = checked(layout.MODULES_INDEX, formatModulesIndex(plan, packages));
  zip.add(await entryOfBytes(layout.MODULES_INDEX, index, options));

  const digest = createHash('sha256')
    .update(prelude() + manifestText + contents.copy().digest('hex'))
    .digest('hex');
  const withDigest = checked(layout.MANIFEST, formatManifest({ ...manifest, digest }));
  zip.add(await entryOfBytes(layout.MANIFEST, withDigest, options));

  // A signer pads a Windows executable to a multiple of eight bytes, which would hide the zip's end.
  const alignedEnding = (comment: string): ReturnType<SealedZip['ending']> => {
    const ending = zip.ending(comment, directoryRank);
    const isAligned = !program || (start + body.length + ending.bytes.length) % 8 === 0;
    return isAligned ? ending : alignedEnding(` ${comment}`);
  };
  const finish = (): Bytes => {
    const { bytes: ending, directoryCrc } = alignedEnding('*/');
    const withHead = (head: string): Bytes => joinBytes(bytesOf(Buffer.from(head)), body, bytesOf(ending));
    const hash = sha256(joinBytes(bytesOf(program ?? Buffer.alloc(0)), withHead(prelude())));
    const signature = signingKey && sign(null, signedMessage(hash), signingKey).toString('hex');
    const archive = withHead(formatStamp({ directoryCrc, sha256: hash, signature }) + prelude());
    return program ? withChecksum(program, archive) : archive;
  };
  // After the digest, so that two builds of one project are one release, and share all layers but this one.
  if (train) window.training = zip.add(await entryOfBytes(layout.TRAINING, await train(finish(), window), options));
  return { ...finish(), digest, window, packages, close: () => body.close() };
}

/** Turns a plan into the bytes of an archive. Nothing with a name is written; the caller closes the result. */
export async function writeArchive(plan: Plan, options: WriteOptions): Promise<WrittenArchive> {
  const body = new Spool(options.spoolFolder);
  try {
    return await assemble(plan, body, options);
  } catch (error) {
    body.close();
    throw error;
  }
}
