// What each release records of itself, and how those in a home stand to the one that is starting.
import path from 'node:path';
import { existsOnDisk, namesOnDisk } from '../../tree/mounts.ts';
import { type FileNode, isInstalled } from '../../tree/tree.ts';
import { isSeed } from '../copies/copies.ts';
import { type Placed, readLedger } from '../copies/ledgers.ts';
import { printOf } from '../copies/prints.ts';
import { isContents, isHeld, readJson } from '../copies/records.ts';
import type { Home } from '../home.ts';
import { CONTENTS, CURRENT, isAmong, WHOLE } from '../names.ts';

/** What the next release needs to know of this one, whose archive may be gone by then. */
export interface Contents {
  role: string;
  /** From the home. */
  archive: string;
  project: string;
  /** Of the packed files that the disk can hide. */
  prints: Record<string, string>;
  /** Those of them that are build output, and the framework's caches. */
  built: string[];
  caches: string[];
}

export interface Predecessor {
  folder: string;
  /** Archives of the first form record none. */
  contents: Contents | undefined;
  ledger: Placed[];
  isCurrent: boolean;
  /** It may have a database open. */
  isRunning: boolean;
  /** It ran unpacked. */
  isWhole: boolean;
}

export interface Others {
  predecessors: Predecessor[];
  /** These start something else of the project, as a job does beside its server, and are left alone. */
  siblings: Contents[];
}

/** The packed files that are no code, or that the `writable` setting has opened. */
export function* dataFiles(home: Home): Generator<FileNode> {
  const { mount } = home;
  for (const node of mount.walk(mount.root, (folder) => home.opensPackages || !isInstalled(folder))) {
    if (node.kind === 'file' && !home.isCode(node)) yield node;
  }
}

export function contentsOf(home: Home): Contents {
  const { file, manifest } = home.mount.archive;
  const prints = Object.fromEntries([...dataFiles(home)].map((node) => [node.path, printOf(node)]));
  return {
    role: manifest.role ?? '',
    archive: path.relative(home.root, file),
    project: manifest.project ?? '',
    prints,
    built: Object.keys(prints).filter(
      (name) => isAmong(name, manifest.outputs) && !isSeed(home, name) && !home.databases.has(name),
    ),
    caches: manifest.caches ?? [],
  };
}

export function othersIn(home: Home, own: Contents): Others {
  const releases = path.dirname(home.release);
  const [predecessors, siblings]: [Predecessor[], Contents[]] = [[], []];
  for (const folder of namesOnDisk(releases).map((id) => path.join(releases, id))) {
    if (folder === home.release) continue;
    const contents = readJson<Contents>(path.join(folder, CONTENTS), isContents);
    if (contents && contents.role !== own.role && contents.archive !== own.archive) siblings.push(contents);
    else {
      const [isCurrent, isWhole] = [CURRENT, WHOLE].map((name) => existsOnDisk(path.join(folder, name)));
      const [ledger, isRunning] = [readLedger(folder), isHeld(folder)];
      predecessors.push({ folder, contents, ledger, isCurrent, isRunning, isWhole });
    }
  }
  return { predecessors, siblings };
}
