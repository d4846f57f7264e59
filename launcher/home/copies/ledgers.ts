// Says whose a file in a home is. It is boot-pack's only while a ledger has its print, and the app has not claimed it.
import path from 'node:path';
import { READ_ONLY, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { below } from '../../base/paths.ts';
import { withLock } from '../../cache/leases.ts';
import { RECORDS_FOLDER } from '../../format/layout.ts';
import { existsOnDisk, namesOnDisk, onDisk, statOnDisk } from '../../tree/mounts.ts';
import type { FileNode } from '../../tree/tree.ts';
import { CLAIMS, isAppsRecords, keyOf, LEDGER, RELEASES } from '../names.ts';
import type { Site } from '../site.ts';
import { hasPrint, printOf } from './prints.ts';
import { isPlaced, parseRecord, writeRecord } from './records.ts';

/** Things that were put into the home together, and that a later release replaces together or not at all. */
export interface Placed {
  /** By path in the tree. */
  prints: Record<string, string>;
  /** No release removes a database, or a lasting file. "writing" is how archives of the first form note a claim. */
  use?: 'database' | 'lasting' | 'writing';
}

/** Comes before the placing itself, so that a kill in between leaves nothing unrecorded. */
export function notePlaced(home: Site, lines: Placed[], release = home.release): void {
  const text = lines.map((placed) => `\n${JSON.stringify(placed)}`).join('');
  if (text) writeRecord(home, below(release, LEDGER), text, 'a');
}

/** A line that a kill has cut short, or that is garbled, stands for nothing that was placed. */
export function readLedger(release: string): Placed[] {
  const text = unless(['ENOENT'], () => onDisk(() => fs.readFileSync(below(release, LEDGER), 'utf8'))) ?? '';
  return [...new Set(text.split('\n'))].flatMap((line) => (line && parseRecord<Placed>(line, isPlaced)) || []);
}

const claimOf = (root: string, name: string): string => below(root, RECORDS_FOLDER, CLAIMS, keyOf(name));

export const isClaimed = (root: string, name: string): boolean => existsOnDisk(claimOf(root, name));

export const noteClaim = (home: Site, name: string): void => writeRecord(home, claimOf(home.root, name), name);

/** Makes what is at a packed path the app's own, whatever it holds: the app may keep it open, and write to it later. */
export function claim(home: Site, name: string): void {
  if (isClaimed(home.root, name)) return;
  // A release that is arriving may have judged the file already, and has to finish before it is opened.
  unless(READ_ONLY, () => onDisk(() => withLock(home.records, () => noteClaim(home, name))));
}

/** The app's file is gone from this path, and a copy is about to take its place. */
export function dropClaim(root: string, name: string): void {
  if (isClaimed(root, name)) unless(['ENOENT', ...READ_ONLY], () => fs.unlinkSync(claimOf(root, name)));
}

const indexes = new Map<string, { version: string; prints: Map<string, string[]> }>();

/** The prints of a release's copies, by path. A database is left out, since native code reads what the disk has. */
function printsIn(release: string): Map<string, string[]> | undefined {
  const stats = statOnDisk(below(release, LEDGER));
  if (!stats) return undefined;
  const version = `${stats.size} ${stats.ctimeMs}`;
  if (indexes.get(release)?.version !== version) {
    const prints = new Map<string, string[]>();
    for (const placed of readLedger(release).filter(({ use }) => use === undefined || use === 'lasting')) {
      for (const [name, print] of Object.entries(placed.prints)) prints.set(name, [...(prints.get(name) ?? []), print]);
    }
    indexes.set(release, { version, prints });
  }
  return indexes.get(release)!.prints;
}

export type Ledgers = Map<string, string[]>[];

/** Those of every app that has lived here, since a package can be renamed. */
export function ledgersIn(root: string, except?: string): Ledgers {
  const records = below(root, RECORDS_FOLDER);
  return namesOnDisk(records)
    .filter(isAppsRecords)
    .flatMap((app) => namesOnDisk(below(records, app, RELEASES)).map((id) => below(records, app, RELEASES, id)))
    .flatMap((release) => (release !== except && printsIn(release)) || []);
}

/** Whether a file is a copy that nobody has touched. One with the print `except` does not count. */
export function isCopy(root: string, name: string, ledgers: Ledgers, except?: string): boolean {
  const prints = new Set(ledgers.flatMap((ledger) => ledger.get(name) ?? []));
  const file = path.join(root, name);
  return [...prints].some((print) => print !== except && hasPrint(file, print)) && !isClaimed(root, name);
}

/** Whether the disk has another release's version of a file, which must not stand in for this release's. */
export function isOthersCopy(home: Site, node: FileNode, ledgers = ledgersIn(home.root, home.release)): boolean {
  return ledgers.some((ledger) => ledger.has(node.path)) && isCopy(home.root, node.path, ledgers, printOf(node));
}
