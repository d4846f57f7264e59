// What happens when a release starts in a home for the first time, or finds what another one placed there.
import path from 'node:path';
import { attempt, BootPackError, messageOf } from '../base/errors.ts';
import { fs, withFile } from '../base/fs.ts';
import { isWritable } from '../base/paths.ts';
import { debug, warn } from '../base/report.ts';
import { randomName } from '../cache/cache.ts';
import { withLock } from '../cache/leases.ts';
import { JOURNALS } from '../format/layout.ts';
import { onDisk } from '../tree/mounts.ts';
import { isInstalled, isNode } from '../tree/tree.ts';
import { copyOut, noteRemoved, printOf } from './copies.ts';
import { existsOnDisk, isReadOnlyFailure, namesOnDisk, statOnDisk, unless } from './disk.ts';
import { type Home, isInOutput, MARK } from './home.ts';
import { isAsPlaced, isHeld, LEDGER, notePlaced, type Placed, readLedger, WHOLE, writeRecord } from './records.ts';

/** SQLite refuses to write to a file that has been replaced, unless it has a write-ahead log open. */
function isIdleSqlite(file: string): boolean {
  const head = Buffer.alloc(15);
  withFile(file, 'r', 0, (fd) => fs.readSync(fd, head));
  return head.toString() === 'SQLite format 3' && !JOURNALS.some((suffix) => existsOnDisk(file + suffix));
}

interface Predecessor {
  isStillRunning: boolean;
  /** It ran unpacked, so what is missing is what it removed. */
  wasWhole: boolean;
  /** Its packages are copies, for which this release has no use. */
  losesPackages: boolean;
}

/** Replaces what an earlier release placed, where nobody has changed it. Returns false if that has to wait. */
function settle(home: Home, placed: Placed, { isStillRunning, wasWhole, losesPackages }: Predecessor): boolean {
  const { prints, use } = placed;
  const names = Object.keys(prints);
  const nodeAt = (name: string) => [home.mount.find(name, false)].filter(isNode).find((node) => node.path === name);
  const fileOf = (name: string): string => path.join(home.root, name);
  const [first] = names;
  const node = nodeAt(first);
  const isPackedAlike = names.every((name) => nodeAt(name) && printOf(home, nodeAt(name)!) === prints[name]);
  const isKept = isPackedAlike && !(losesPackages && isInstalled(node!));
  if (isKept && (home.databases.get(first)?.length ?? 1) === names.length) {
    if (existsOnDisk(fileOf(first))) notePlaced(home, placed);
    else if (wasWhole && !use && node!.kind === 'file' && !home.isFixed(node!) && !isInOutput(home, node!)) {
      noteRemoved(home, node!);
    }
    return !(use && isStillRunning);
  }
  // SQLite's shared memory changes on reading, and holds no data.
  if (!names.every((name) => name.endsWith('-shm') || isAsPlaced(fileOf(name), prints[name]))) return true;
  const journals = use === 'database' ? JOURNALS.map((suffix) => first + suffix) : [];
  const hasRows = (name: string): boolean =>
    !names.includes(name) && !name.endsWith('-shm') && Boolean(statOnDisk(fileOf(name))?.size);
  if (journals.some(hasRows)) return true;
  if (use && isStillRunning && !(use === 'database' && isIdleSqlite(fileOf(first)))) {
    const message = `${first} is not replaced by this release's, because the previous release may have it open`;
    warn(new BootPackError('BOOTPACK_FILE_IN_USE', message, 'Start the app again once that one has stopped.'));
    return false;
  }

  debug(`replacing ${first} in the home`);
  if (prints[first] === 'folder') unless(['ENOTEMPTY', 'EEXIST', 'EBUSY'], () => fs.rmdirSync(fileOf(first)));
  else for (const name of [...names, ...journals]) unless(['ENOENT'], () => fs.unlinkSync(fileOf(name)));
  // A link, or another program, may count on the file. A database is placed again when something could open it.
  if (node && !isInstalled(node) && !home.databases.has(first)) copyOut(home, node);
  return true;
}

function settleRelease(home: Home, release: string, isUnpacked: boolean): void {
  const ledger = readLedger(release);
  const isStillRunning = isHeld(release);
  const wasWhole = existsOnDisk(path.join(release, WHOLE));
  const predecessor = { isStillRunning, wasWhole, losesPackages: wasWhole && !isUnpacked };
  const isFolder = ({ prints }: Placed): boolean => Object.values(prints)[0] === 'folder';
  const nameOf = ({ prints }: Placed): string => Object.keys(prints)[0];
  const written = new Set(ledger.filter(({ use }) => use).map(nameOf));
  const inOrder = [
    ...ledger.filter((placed) => !isFolder(placed) && (placed.use || !written.has(nameOf(placed)))),
    ...ledger.filter(isFolder).sort((a, b) => nameOf(b).length - nameOf(a).length),
  ];
  const waiting = inOrder.filter((placed) => !settle(home, placed, predecessor));
  if (waiting.length === 0 && !isStillRunning) fs.rmSync(release, { recursive: true, force: true });
  else writeRecord(home, path.join(release, LEDGER), waiting.map((placed) => `\n${JSON.stringify(placed)}`).join(''));
}

/** Folder by folder, since one of them may be a volume, or a link to one. */
function empty(folder: string): void {
  for (const name of namesOnDisk(folder)) {
    const file = path.join(folder, name);
    if (!statOnDisk(file)?.isDirectory()) unless(['ENOENT'], () => fs.unlinkSync(file));
    else {
      empty(file);
      unless(['EBUSY', 'ENOTEMPTY', 'ENOENT'], () => fs.rmdirSync(file));
    }
  }
}

/** `known` are the outputs that earlier releases had. What lies under any other such name may be somebody's work. */
function clearOutputs(home: Home, known: string[]): void {
  for (const output of home.holds ? [] : (home.mount.archive.manifest.outputs ?? [])) {
    const folder = path.join(home.root, output);
    if (known.includes(output)) empty(folder);
    else if (
      statOnDisk(folder)?.isDirectory() &&
      onDisk(() => fs.readdirSync(folder, { recursive: true, withFileTypes: true })).some((entry) => entry.isFile())
    ) {
      const aside = `${folder}.before-${randomName()}`;
      fs.renameSync(folder, aside);
      const message = `${folder} is the place of this app's build output, so what it held is moved to ${aside}`;
      warn(new BootPackError('BOOTPACK_OUTPUT_MOVED', message, 'Delete that if it is of no use.'));
    }
  }
}

function becomeCurrent(home: Home, others: string[]): void {
  const { file, manifest } = home.mount.archive;
  const mark = path.join(home.records, MARK);
  const known: string[] = attempt(() => JSON.parse(fs.readFileSync(mark, 'utf8')).outputs) ?? [];
  // From here on, a release that still runs keeps out of the build output.
  for (const release of others) unless(['ENOENT'], () => fs.unlinkSync(path.join(release, 'current')));
  clearOutputs(home, known);
  const outputs = home.holds ? known : [...new Set([...known, ...(manifest.outputs ?? [])])];
  writeRecord(
    home,
    `${mark}.new`,
    `${JSON.stringify({ name: manifest.name ?? 'app', archive: path.basename(file), outputs })}\n`,
  );
  fs.renameSync(`${mark}.new`, mark);
  writeRecord(home, path.join(home.release, 'current'), '');
}

export function arrive(home: Home, isUnpacked: boolean): void {
  const releases = path.dirname(home.release);
  try {
    onDisk(() =>
      withLock(home.records, () => {
        const others = namesOnDisk(releases)
          .map((id) => path.join(releases, id))
          .filter((release) => release !== home.release);
        if (home.holds !== 'project' && !existsOnDisk(path.join(home.release, 'current'))) becomeCurrent(home, others);
        for (const release of others) settleRelease(home, release, isUnpacked);
      }),
    );
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    // A home that is read-only serves an app that writes nothing.
    if (isReadOnlyFailure(error) && !onDisk(() => isWritable(home.root))) {
      return debug(`the home is read-only: ${messageOf(error)}`);
    }
    const remedy = 'See that this user can write to all of it and that the disk has room, or set BOOTPACK_HOME.';
    throw new BootPackError('BOOTPACK_BAD_HOME', `cannot ready the home ${home.root}: ${messageOf(error)}`, remedy);
  }
}
