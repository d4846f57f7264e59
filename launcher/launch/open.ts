// The first step: reads and checks what is to be run, and opens the door to Node's internals if it can.
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { readPartsWith } from '../base/parts.ts';
import { isWindows } from '../base/paths.ts';
import { type Archive, ZipArchive } from '../format/archive.ts';
import { IN_PLACE_VARIABLE, LAUNCHER, LAUNCHER_FOLDER, MANIFEST, PACKED_DEVICE } from '../format/layout.ts';
import { type Metadata, parseManifest } from '../format/manifest.ts';
import { openUnzipped } from '../format/unzipped.ts';
import { MOUNTED } from '../modes/mounted.ts';
import { unpackedMode } from '../modes/unpacked.ts';
import { isDoorOpen, isKnownRelease, openDoor } from '../node/door.ts';
import { keepOutOfCompileCache } from '../node/modules/compile-cache.ts';
import { endOnUnhandledSignals } from '../node/processes/first-process.ts';
import { standInForNode } from '../node/processes/single-executable.ts';
import { passesSelfTest } from '../self-test/verdict.ts';
import { joinSupervisor } from '../supervisor/supervise.ts';
import { Mount } from '../tree/mounts.ts';
import { placeIncludedNode } from '../unpack/included-node.ts';
import type { Opened } from '../values/app.ts';
import type { Handoff, Origin } from '../values/launch.ts';
import { type Boot, handoffIn, type Request } from '../values/request.ts';
import { damaged } from '../zip/block.ts';
import { crc32 } from '../zip/zlib.ts';

function openArchive(
  { file, fd, code, window }: Request & { code: Buffer },
  handoff: Handoff | undefined,
  boot: Boot,
): [Origin, Archive] {
  const archive = new ZipArchive(handoff?.origin.file ?? fs.realpathSync(file), fd);
  if (crc32(code) !== archive.entry(LAUNCHER).crc) {
    throw damaged(archive.block, `${LAUNCHER} does not match its checksum`);
  }
  readPartsWith((name) => archive.read(LAUNCHER_FOLDER + name), boot.code);
  const { sha256, start: stampAt } = archive.stamp;
  const ownFd = archive.device === PACKED_DEVICE ? undefined : fd;
  return [{ kind: 'archive', file: archive.file, fd: ownFd, window, sha256, stampAt }, archive];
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

function openFolder(launcher: string, handoff: Handoff | undefined, boot: Boot): [Origin, Archive | Metadata] {
  readPartsWith((name) => fs.readFileSync(path.join(launcher, '..', name)), boot.code);
  const origin = handoff?.origin ?? originOfLauncherFile(launcher);
  return [origin, origin.kind === 'in place' ? parseManifest(origin.file, origin.manifest) : openUnzipped(origin.file)];
}

export const wantsTools = ({ role }: Request): boolean =>
  role === 'app' && !['', 'unpacked'].includes(process.env.BOOTPACK_MODE ?? '');

/** What the way in which this process was started asks of it. */
function joinProcess(request: Request): void {
  if (process.env.NODE_COMPILE_CACHE) {
    keepOutOfCompileCache(request.role === 'preload' ? request.preload : request.file);
  }
  if (process.env.BOOTPACK_SUPERVISED) joinSupervisor();
  if (process.pid === 1 && request.role === 'app') endOnUnhandledSignals();
}

export function open(request: Request, boot: Boot): Opened {
  const handoff = handoffIn(request);
  const wantsDoor = (handoff?.mode ?? process.env.BOOTPACK_MODE) !== 'unpacked' && !process.permission;
  const isTrusted =
    wantsDoor && (isKnownRelease() || handoff?.node === process.version || fs.existsSync(`${boot.verdictFile}-passed`));
  // Reading is faster with the door open.
  if (isTrusted) openDoor();

  const [origin, contents] = request.code
    ? openArchive(request, handoff, boot)
    : openFolder(request.file, handoff, boot);
  const { manifest, attributes } = contents;
  const mount = 'index' in contents ? new Mount(contents, boot.cache) : undefined;
  if (manifest.runtime && isWindows && !(handoff?.launch.isLibrary ?? request.role === 'library')) {
    standInForNode(path.join(boot.cache.folder, manifest.runtime.slot));
  }
  if (manifest.runtime && mount && !isDoorOpen()) placeIncludedNode(mount);
  if (wantsDoor && !isTrusted && !wantsTools(request) && passesSelfTest(origin, boot)) openDoor();
  joinProcess(request);
  return Object.freeze({ ...boot, origin, manifest, attributes, mount, mode: isDoorOpen() ? MOUNTED : unpackedMode() });
}
