// Reads what a Node is from its bytes, since one for another platform cannot be asked.
import { platformOfBinary } from '../../launcher/base/binaries.ts';
import { BootPackError } from '../../launcher/base/errors.ts';
import { parseTarget, type Target } from '../packages/targets.ts';
import type { NodeFacts } from './included-node.ts';

export const badRuntime = (message: string, remedy: string): BootPackError =>
  new BootPackError('BOOTPACK_BAD_RUNTIME', message, remedy);

/** What matches a pattern right after some text, at the first place where anything does. */
function after(bytes: Buffer, text: string, pattern: RegExp): string | undefined {
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) {
    const found = pattern.exec(bytes.toString('latin1', at + text.length, at + text.length + 32));
    if (found) return found[1];
  }
  return undefined;
}

/** `wanted` stands in for the processor of a program that serves several. */
export function factsOf(bytes: Buffer, label: string, wanted: Target): NodeFacts {
  const platform = platformOfBinary(bytes);
  const version = platform && after(bytes, 'node.js/v', /^(\d+\.\d+\.\d+)/);
  if (!platform || !version) {
    const isPartial = platform && bytes.includes('libnode');
    throw badRuntime(
      isPartial
        ? `${label} needs a libnode beside it, so it cannot run on another machine`
        : `${label} is not a Node program`,
      'Give --runtime node@24, or the file bin/node of a release.',
    );
  }
  // A Linux program names its dynamic loader near its start. One without any runs under either C library.
  const loader = /ld-(musl|linux)|ld64\.so/.exec(bytes.toString('latin1', 0, 1 << 16))?.[0];
  const isMusl = platform.os === 'linux' && (loader ? loader === 'ld-musl' : wanted.libc === 'musl');
  const abi = after(bytes, '"node_module_version":', /^ ?(\d+)/);
  return {
    version: `v${version}`,
    abi: abi === undefined ? undefined : Number(abi),
    target: parseTarget(`${platform.os}-${platform.cpu ?? wanted.cpu}${isMusl ? '-musl' : ''}`),
  };
}

export const isSameTarget = (a: Target, b: Target): boolean => a.os === b.os && a.cpu === b.cpu && a.libc === b.libc;

export function checkTarget({ target }: NodeFacts, label: string, wanted: Target): void {
  if (isSameTarget(target, wanted)) return;
  const message = `${label} is a Node for another platform: ${target.name}, not ${wanted.name}`;
  throw badRuntime(message, `Give --platform ${target.name}, or a Node for ${wanted.name}.`);
}
