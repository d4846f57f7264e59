import { isWindows } from '../base/paths.ts';
import type { OpenFile } from './reading/open-file.ts';

/** When Node collects a FileHandle it closes the descriptor unseen, and the next file may get the same number. */
class OpenFiles extends Map<number, OpenFile> {
  override get(fd: number): OpenFile | undefined {
    const file = super.get(fd);
    return file?.isClosed?.() ? void this.delete(fd) : file;
  }
}

export const openFiles = new OpenFiles();
/** Packed files that were opened on disk. Node reads them itself. */
export const openOnDisk = new OpenFiles();

export const forget = (fd: number): boolean => openFiles.delete(fd) || openOnDisk.delete(fd);

// A packed file's descriptor is a real one, on the null device: its number is unique, and writes to it fail.
export const PLACEHOLDER = isWindows ? '\\\\.\\nul' : '/dev/null';
