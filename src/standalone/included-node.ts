import type { RuntimeDescriptor } from '../../launcher/format/manifest.ts';
import type { Target } from '../packages/targets.ts';

/** What a Node's program says of itself. */
export interface NodeFacts {
  /** With its "v". */
  version: string;
  /** process.versions.modules. */
  abi: number | undefined;
  target: Target;
}

/** A Node, ready to go into a standalone file. */
export interface IncludedNode extends NodeFacts {
  /** Of the program as it was published. */
  sha256: string;
  size: number;
  crc: number;
  slot: string;
  licence: string;
  /** For Windows: the program that the archive is appended to. Otherwise: the program, deflated. */
  data: Buffer;
  segmentTable?: string;
}

export const slotOf = (sha256: string): string => `runtime-${sha256.slice(0, 32)}`;

export const descriptorOf = ({ version, target, sha256, slot }: IncludedNode): RuntimeDescriptor => ({
  version,
  platform: target.name,
  sha256,
  slot,
});
