/** In the terms of process.platform and process.arch. */
export interface BinaryPlatform {
  os: string;
  /** Undefined for a binary that serves several processors, or an unknown one. */
  cpu: string | undefined;
}

const ELF_MACHINES: Record<number, string> = {
  3: 'ia32',
  21: 'ppc64',
  22: 's390x',
  40: 'arm',
  62: 'x64',
  183: 'arm64',
  243: 'riscv64',
  258: 'loong64',
};
const MACH_O_PROCESSORS: Record<number, string> = { 0x01000007: 'x64', 0x0100000c: 'arm64' };
const PE_MACHINES: Record<number, string> = { 0x14c: 'ia32', 0x8664: 'x64', 0xaa64: 'arm64' };

/** What the first bytes of an ELF, Mach-O or PE file say that it runs on. */
export function platformOfBinary(head: Buffer): BinaryPlatform | undefined {
  if (head.length < 64) return undefined;
  const magic = head.readUInt32BE(0);
  if (magic === 0x7f454c46) {
    const machine = head[5] === 2 ? head.readUInt16BE(18) : head.readUInt16LE(18); // 5: byte order, 18: e_machine
    return { os: head[7] === 9 ? 'freebsd' : 'linux', cpu: ELF_MACHINES[machine] }; // 7: OS ABI
  }
  if (magic === 0xcffaedfe) return { os: 'darwin', cpu: MACH_O_PROCESSORS[head.readUInt32LE(4)] };
  // Java classes share this magic number. Their version, where the count of architectures would be, is at least 45.
  if (magic === 0xcafebabe && head.readUInt32BE(4) < 20) return { os: 'darwin', cpu: undefined };
  const signature = head.readUInt32LE(60); // 60: offset of the PE signature
  if (magic >>> 16 === 0x4d5a && signature + 6 <= head.length && head.readUInt32LE(signature) === 0x4550) {
    return { os: 'win32', cpu: PE_MACHINES[head.readUInt16LE(signature + 4)] };
  }
  return undefined;
}

export const describeTarget = ({ os, cpu }: BinaryPlatform): string => (cpu ? `${os}-${cpu}` : os);

/** In Node's program, the digit after this says whether it runs a script that is embedded in it. */
export const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2:';
