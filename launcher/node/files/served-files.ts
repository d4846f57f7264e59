import { finishNow, type Steps } from '../../base/steps.ts';
import type { Internal } from '../wrap.ts';
import { complete } from './call-forms.ts';
import { type FileStatus, statValues } from './shapes.ts';

/** A file behind a descriptor that the system knows nothing of. Writes and truncation fail on the descriptor itself. */
export interface ServedFile {
  /** Fills buffers in turn. A position that is not a non-negative number means the current one. */
  read(targets: Uint8Array[], position: unknown): Steps<number>;
  readRest(): Steps<Buffer>;
  status(): FileStatus;
  change(syscall: string, mode?: number): void;
}

const bytesOf = (view: ArrayBufferView, offset = 0, length = view.byteLength): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset + offset, length);

const CALLS: Record<string, (file: ServedFile, ...args: Internal[]) => unknown> = {
  read: (file, buffer, offset, length, position) => file.read([bytesOf(buffer, offset, length)], position),
  readBuffers: (file, buffers: ArrayBufferView[], position) =>
    file.read(
      buffers.map((view) => bytesOf(view)),
      position,
    ),
  readFileUtf8: (file) => finishNow(file.readRest()).toString(),
  fstat: (file, bigint) => statValues(file.status(), bigint),
  fsync: () => undefined,
  fdatasync: () => undefined,
  fchmod: (file, mode) => file.change('fchmod', mode),
  fchown: (file) => file.change('fchown'),
  futimes: (file) => file.change('futime'),
};

export const callOnServed = (name: string, file: ServedFile, args: unknown[]): unknown =>
  complete(args, () => CALLS[name](file, ...args.slice(1)));
