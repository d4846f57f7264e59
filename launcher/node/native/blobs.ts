import { type Internal, slotOf } from '../wrap.ts';

/** Gives other bytes to the Blob of a real file, or to the promise of one. All else stays as Node has made it. */
export function refillBlob(blob: Internal, bytes: Buffer): unknown {
  if (blob instanceof Promise) return blob.then((opened) => refillBlob(opened, bytes));
  const filled: Internal = new (process.getBuiltinModule('node:buffer').Blob)([bytes as Buffer<ArrayBuffer>]);
  for (const slot of ['kHandle', 'kLength'].map((name) => slotOf(filled, name)!)) blob[slot] = filled[slot];
  return blob;
}
