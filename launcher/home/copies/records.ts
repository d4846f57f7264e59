// Reads and writes what boot-pack keeps in a home about its own doings there.
import path from 'node:path';
import { isRefusal, parseJson, READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import { fs, withFile, writeFully } from '../../base/fs.ts';
import { ensureFolder } from '../../base/making.ts';
import { repeat } from '../../base/timers.ts';
import { isLeased, LEASES_FOLDER, takeLease } from '../../cache/leases.ts';
import { type Check, inside, listOf, record, text, withFields } from '../../format/shapes.ts';
import { existsOnDisk, onDisk } from '../../tree/mounts.ts';
import { MARK } from '../names.ts';
import type { Site } from '../site.ts';

const HEARTBEAT_MS = 60_000;

// A release renames and removes what the records name, so one that could lead out of the home is not believed.

const placeInTree: Check = (value) => value === '' || inside(value);
const paths = listOf(inside);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const prints: Check = (value) =>
  record(value) && Object.entries(value as object).every(([name, print]) => inside(name) && text(print));

const isMark = withFields({ name: text, archive: text });

export const isLayout = withFields({
  project: placeInTree,
  firstForm: optional(placeInTree),
  places: paths,
  links: paths,
  movedOutputs: paths,
});

export const isContents = withFields({
  role: text,
  archive: text,
  project: placeInTree,
  prints,
  built: paths,
  caches: paths,
});

const hasPrints = withFields({ prints, use: optional(text) });

/** Only a database is more than one file. Of any other copy, just the first print is compared before all are removed. */
export function isPlaced(value: unknown): boolean {
  if (!hasPrints(value)) return false;
  const line = value as { prints: object; use?: string };
  const { length } = Object.keys(line.prints);
  return length === 1 || (length > 1 && line.use === 'database');
}

const write = (file: string, text: string, flags: string): void =>
  withFile(file, flags, 0o666, (fd) => writeFully(fd, Buffer.from(text)));

/** A project's repository has no use for the records. A home that is backed up with git needs them. */
function writeGitIgnore({ records, holds }: Site): void {
  const file = path.join(records, '..', '.gitignore');
  if (!existsOnDisk(file)) {
    write(file, `# The records of boot-pack.\n${holds ? '*' : `${LEASES_FOLDER}/\ndrafts/`}\n`, 'w');
  }
}

export function writeRecord(home: Site, file: string, text: string, flags = 'w'): void {
  onDisk(() => {
    ensureFolder(path.dirname(file));
    writeGitIgnore(home);
    write(file, text, flags);
  });
}

/** The record is whole or absent. */
export function writeJson(home: Site, file: string, value: unknown): void {
  writeRecord(home, `${file}.new`, `${JSON.stringify(value)}\n`);
  fs.renameSync(`${file}.new`, file);
}

/** A record that is garbled, or that a power cut has left empty, says no more than a missing one. */
export function readJson<T>(file: string, isSound: Check): T | undefined {
  const json = existsOnDisk(file) && onDisk(() => fs.readFileSync(file, 'utf8'));
  return json ? parseRecord(json, isSound) : undefined;
}

export const readMark = (records: string): { name: string; archive: string } | undefined =>
  readJson(path.join(records, MARK), isMark);

export function parseRecord<T>(json: string, isSound: Check): T | undefined {
  const value = parseJson(json);
  return isSound(value) ? value : undefined;
}

/** From now on the archive no longer answers for this version of a path. */
export function noteRemoved(home: Site, name: string, version: number): void {
  writeRecord(home, home.removalOf(name, version), name);
}

let isHolding = false;

/** Tells later releases that this process may have a database open. */
export function holdRelease(home: Site): void {
  if (isHolding) return;
  isHolding = true;
  if (!succeeds(READ_ONLY, () => takeLease(home.release, 'live'))) return;
  // A process in another container can be seen to live only by this.
  const renew = (): unknown => fs.existsSync(home.release) && takeLease(home.release, 'live');
  repeat(() => unless(isRefusal, renew), HEARTBEAT_MS).unref();
}

export const isHeld = (release: string): boolean => isLeased(release, 'live');
