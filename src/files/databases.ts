// Finds the databases among a project's files. Native code opens them by path, unseen by the launcher.
import path from 'node:path';
import { JOURNALS } from '../../launcher/format/layout.ts';
import { readBytes } from '../common/files.ts';
import { unreadable } from '../common/notices.ts';
import type { PlannedFile } from './planned-file.ts';

/** SQLite, which may also be encrypted or still empty; DuckDB; LMDB; Realm. */
const DATABASE_NAME = /\.(db3?|sqlite3?|duckdb|mdb|realm)$/i;
const SMALLEST_PAGE = 512;

function isSqlite({ source, size }: PlannedFile): boolean {
  if (!source || size === 0 || size % SMALLEST_PAGE !== 0) return false;
  try {
    return readBytes(source, 15).toString() === 'SQLite format 3';
  } catch (error) {
    throw unreadable(source, error);
  }
}

/** Each database's files, the one that is opened first. */
export function findDatabases(files: PlannedFile[]): string[][] {
  const names = new Set(files.filter(({ isDirectory }) => !isDirectory).map(({ name }) => name));
  return files.flatMap((file) => {
    const { name } = file;
    if (file.isDirectory || `/${name}`.includes('/node_modules/')) return [];
    if (DATABASE_NAME.test(name) || isSqlite(file)) {
      return [[name, ...JOURNALS.map((suffix) => name + suffix).filter((journal) => names.has(journal))]];
    }
    if (!name.endsWith('/CURRENT')) return [];
    // LevelDB and RocksDB are a folder each.
    const beside = [...names].filter(
      (other) => other !== name && path.posix.dirname(other) === path.posix.dirname(name),
    );
    return beside.some((other) => /\/MANIFEST-\d+$/.test(other)) ? [[name, ...beside]] : [];
  });
}
