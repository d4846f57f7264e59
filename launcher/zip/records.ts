// Constants of the zip specification (APPNOTE.TXT), and what makes a name or a size false.

export const LOCAL_HEADER = 0x04034b50;
export const CENTRAL_HEADER = 0x02014b50;
export const END_RECORD = 0x06054b50;
export const ZIP64_END_RECORD = 0x06064b50;
export const ZIP64_LOCATOR = 0x07064b50;
export const LOCAL_HEADER_SIZE = 30;
export const CENTRAL_HEADER_SIZE = 46;
export const END_RECORD_SIZE = 22;
export const ZIP64_END_RECORD_SIZE = 56;
export const ZIP64_LOCATOR_SIZE = 20;

export const STORED = 0;
export const DEFLATED = 8;
export const ZIP64_EXTRA = 0x0001;
/** boot-pack's own extra field: the segments of a large entry, each of which inflates alone. */
export const SEGMENTS_EXTRA = 0xb008;
export const SEE_ZIP64 = 0xffffffff;

export const MAX_NAME_LENGTH = 4096;
/** Deflate cannot do better than this, so an entry that claims to has a false size. */
export const MAX_DEFLATE_RATIO = 1032;

export function findExtra(fields: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= fields.length;) {
    const end = at + 4 + fields.readUInt16LE(at + 2);
    if (fields.readUInt16LE(at) === id) return fields.subarray(at + 4, end);
    at = end;
  }
  return undefined;
}

// An empty, "." or ".." segment covers absolute names too. Windows reads backslashes and drive letters as structure.
const UNSAFE_NAME = /(?:^|\/)\.{0,2}(?:\/|$)|[\0\\]|^[A-Za-z]:/;

/** Whether a slash-separated path stays inside whatever folder it is joined to. */
export const isSafeName = (name: string): boolean => name.length <= MAX_NAME_LENGTH && !UNSAFE_NAME.test(name);
