// V8's code for the launcher's parts, as one run of bytes: for each part its length, and then its code.

export function splitCode(bytes: Buffer): (Buffer | undefined)[] {
  const parts: (Buffer | undefined)[] = [];
  for (let at = 0; at < bytes.length;) {
    const length = bytes.readUInt32LE(at);
    at += 8 + length;
    parts.push(length > 0 ? bytes.subarray(at - length, at) : undefined);
  }
  return parts;
}

/** V8 copies code that does not start at a multiple of eight, so a length takes eight bytes. */
export function joinCode(parts: (Buffer | undefined)[]): Buffer {
  const chunks = Array.from(parts, (code = Buffer.alloc(0)) => {
    const length = Buffer.alloc(8);
    length.writeUInt32LE(code.length);
    return [length, code];
  });
  return Buffer.concat(chunks.flat());
}
