import fs from 'node:fs';
import type { PlannedFile } from './planned-file.ts';

/** One build of some native code. What is undefined does not matter to it. */
export interface Build {
  libc: 'glibc' | 'musl' | undefined;
  abi: number | undefined;
}

export function buildOf(addon: PlannedFile): Build {
  const bytes = fs.readFileSync(addon.source!);
  const at = bytes.indexOf('node_register_module_v');
  const named = at >= 0 && /_v(\d+)/.exec(bytes.toString('latin1', at, at + 32))?.[1];
  const inPath = /(?:node-v|abi)(\d{2,3})\b/.exec(addon.name)?.[1];
  // The oldest way to register keeps the number in data. Such an addon was compiled for the Node that installed it.
  const usesV8 = bytes.includes('node_module_register') && !bytes.includes('napi_');
  const abi = named || (usesV8 && (inPath ?? process.versions.modules));
  return {
    libc: bytes.includes('libc.musl-') ? 'musl' : bytes.includes('libc.so.6') ? 'glibc' : undefined,
    abi: abi ? Number(abi) : undefined,
  };
}
