// Memory that is touched for the first time costs more than filling it does, and a start reads megabytes only to decode them.

const MAX_SIZE = 1 << 20;

let scratch: Buffer | undefined;

/** Room whose contents last until the next call. */
export function borrow(size: number): Buffer {
  return size > MAX_SIZE
    ? Buffer.allocUnsafeSlow(size)
    : (scratch ??= Buffer.allocUnsafeSlow(MAX_SIZE)).subarray(0, size);
}
