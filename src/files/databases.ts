// Finds the databases among a project's files. Native code opens them by path, unseen by the launcher.
import fs from 'node:fs';
import path from 'node:path';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { isFile } from '../../launcher/base/fs.ts';
import { JOURNALS } from '../../launcher/format/layout.ts';
import { readBytes } from '../common/files.ts';
import { unreadable } from '../common/notices.ts';
import type { PlannedFile } from './planned-file.ts';

/** SQLite, which may also be encrypted or still empty; DuckDB; LMDB; Realm. */
const DATABASE_NAME = /\.(db3?|sqlite3?|duckdb|mdb|realm)$/i;
const SMALLEST_PAGE = 512;

function isSqlite({ source, size }: Pick<PlannedFile, 'source' | 'size'>): boolean {
  if (!source || size === 0 || size % SMALLEST_PAGE !== 0) return false;
  try {
    return readBytes(source, 15).toString() === 'SQLite format 3';
  } catch (error) {
    throw unreadable(source, error);
  }
}

/** How SQLite's write-ahead log starts, in either byte order, and its rollback journal. */
const JOURNAL_START = /^(377f068[23]|d9d505f9)/;

/** If a file is a database's journal: the suffix that it has after that database's name. */
export function journalSuffixOf(source: string): string | undefined {
  const suffix = JOURNALS.find((each) => source.endsWith(each));
  if (!suffix) return undefined;
  const database = source.slice(0, -suffix.length);
  const size = fs.statSync(database, { throwIfNoEntry: false })?.size ?? 0;
  const startsAsJournal = (): boolean =>
    JOURNAL_START.test(unless(UNREACHABLE, () => readBytes(source, 4).toString('hex')) ?? '');
  const isJournal =
    DATABASE_NAME.test(database) || (isFile(database) && isSqlite({ source: database, size })) || startsAsJournal();
  return isJournal ? suffix : undefined;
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
