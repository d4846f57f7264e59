import path from 'node:path';
import { fs } from '../base/fs.ts';
import { readPartsWith } from '../base/parts.ts';
import { type Archive, ZipArchive } from '../format/archive.ts';
import { IN_PLACE_VARIABLE, LAUNCHER, LAUNCHER_FOLDER, MANIFEST, PACKED_DEVICE } from '../format/layout.ts';
import { parseManifest } from '../format/manifest.ts';
import { openUnzipped } from '../format/unzipped.ts';
import { Mount } from '../tree/mounts.ts';
import type { Origin, Request, Runtime } from '../values/runtime.ts';
import { damaged } from '../zip/block.ts';
import { crc32 } from '../zip/zlib.ts';

function openArchive({ file, fd, code, window, handoff, boot }: Request): [Origin, Archive] {
  const archive = new ZipArchive(handoff?.origin.file ?? fs.realpathSync(file), fd!);
  if (crc32(code!) !== archive.entry(LAUNCHER).crc) {
    throw damaged(archive.block, `${LAUNCHER} does not match its checksum`);
  }
  readPartsWith((name) => archive.read(LAUNCHER_FOLDER + name), boot!.code);
  const { sha256, start: stampAt } = archive.stamp;
  const isPacked = archive.device === PACKED_DEVICE;
  return [
    {
      kind: 'archive',
      file: archive.file,
      fd: isPacked ? undefined : fd,
      window: window!,
      sha256,
      stampAt,
    },
    archive,
  ];
}

/** The launcher is an ordinary file in three cases: `boot-pack run`, an extracted project, an unzipped archive. */
function originOfLauncherFile(launcher: string): Origin {
  const given = process.env[IN_PLACE_VARIABLE];
  delete process.env[IN_PLACE_VARIABLE];
  if (given) {
    const { root, manifest, compiled } = JSON.parse(given);
    return { kind: 'in place', launcher, file: root, manifest, compiled };
  }
  const file = path.resolve(launcher, '..', '..');
  const besideLauncher = path.join(launcher, '..', path.basename(MANIFEST));
  if (!fs.statSync(besideLauncher, { throwIfNoEntry: false })) return { kind: 'unzipped', launcher, file };
  return { kind: 'in place', launcher, file, manifest: fs.readFileSync(besideLauncher, 'utf8') };
}

function openFolder({ file: launcher, handoff, boot }: Request): [Origin, Archive | undefined] {
  readPartsWith((name) => fs.readFileSync(path.join(launcher, '..', name)), boot!.code);
  const origin = handoff?.origin ?? originOfLauncherFile(launcher);
  return [origin, origin.kind === 'unzipped' ? openUnzipped(origin.file) : undefined];
}

/** Reads and checks what is to be run. Changes nothing in the process yet. */
export function openRuntime(request: Request): Runtime {
  const [origin, archive] = request.code ? openArchive(request) : openFolder(request);
  const { manifest, attributes } = origin.kind === 'in place' ? parseManifest(origin.file, origin.manifest) : archive!;
  const { cache } = request.boot!;
  const mount = archive && new Mount(archive, cache);
  const root = mount?.path ?? origin.file;
  return {
    pid: process.pid,
    isLibrary: request.role === 'library',
    ...request.handoff,
    isUnpacked: false,
    node: process.version,
    origin,
    cache,
    manifest,
    attributes,
    mount,
    root,
    project: path.join(root, manifest.project ?? ''),
    execArgv: [],
    emulatedFlags: [],
  };
}
