/** The text of a file that a person saved: UTF-8, or UTF-16 as PowerShell and Notepad write it. */
export function decodeText(bytes: Buffer): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text = isBigEndian
    ? Buffer.from(even).swap16().toString('utf16le')
    : bytes.toString(isLittleEndian ? 'utf16le' : 'utf8');
  return text.replace(/^\uFEFF/, '');
}
