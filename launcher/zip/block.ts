import { BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';

/** A run of bytes that can be read by offset. A nested zip is a slice of its archive's block. */
export interface Block {
  /** What error messages call it. */
  readonly label: string;
  readonly size: number;
  /** A file is read into `target`, if that is given. */
  read(offset: number, length: number, target?: Buffer): Buffer;
}

const MAX_READ = 1 << 30;

export function damaged(block: Pick<Block, 'label'>, problem: string): BootPackError {
  const remedy = 'Copy or build it again. To replace an archive that is running, rename the new file over it.';
  return new BootPackError('BOOTPACK_DAMAGED_ARCHIVE', `${block.label} is damaged: ${problem}`, remedy);
}

export function unsafe(block: Pick<Block, 'label'>, problem: string): BootPackError {
  const remedy = 'boot-pack does not write such archives. Get it again from a source you trust.';
  return new BootPackError('BOOTPACK_UNSAFE_ARCHIVE', `${block.label} is refused: ${problem}`, remedy);
}

function bounded(label: string, size: number, read: Block['read']): Block {
  return {
    label,
    size,
    read(offset, length, target) {
      if (offset >= 0 && length >= 0 && offset + length <= size) return read(offset, length, target);
      throw damaged({ label }, 'it is cut short, or an offset points outside it');
    },
  };
}

export function fileBlock(label: string, fd: number, size: number): Block {
  return bounded(label, size, (offset, length, bytes = Buffer.allocUnsafe(length)) => {
    for (let done = 0; done < length;) {
      const count = fs.readSync(fd, bytes, done, Math.min(length - done, MAX_READ), offset + done);
      if (count === 0) throw damaged({ label }, 'it was cut short while in use');
      done += count;
    }
    return bytes;
  });
}

export function bufferBlock(label: string, bytes: Buffer): Block {
  return bounded(label, bytes.length, (offset, length) => bytes.subarray(offset, offset + length));
}

export function sliceBlock(block: Block, name: string, start: number, size: number): Block {
  return bounded(`${block.label} (${name})`, size, (offset, length) => block.read(start + offset, length));
}

/** The bytes of a range, a megabyte at a time. */
export function* chunksOf(block: Block, start = 0, end = block.size): Generator<Buffer> {
  const step = 1 << 20;
  for (let at = start; at < end; at += step) yield block.read(at, Math.min(step, end - at));
}
