// Finds the Node that a standalone file includes, checks it, and packs it.
import fs from 'node:fs';
import path from 'node:path';
import satisfies from 'semver/functions/satisfies.js';
import { isFile } from '../../launcher/base/fs.ts';
import { bufferBlock } from '../../launcher/zip/block.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { SUPPORTED_NODES } from '../common/own-files.ts';
import type { Notices } from '../common/notices.ts';
import { bytesOf, sha256, Spool } from '../common/spool.ts';
import { type Target, thisMachine } from '../packages/targets.ts';
import { deflateSafely } from '../seal/deflate.ts';
import { badRuntime, checkTarget, factsOf, isSameTarget } from './binary.ts';
import { type IncludedNode, slotOf } from './included-node.ts';
import { cachedNode } from './node-cache.ts';
import { fetchNode, type Npm, packageFor, resolveVersion } from './published.ts';

function checkVersion(version: string, label: string): void {
  if (satisfies(version, SUPPORTED_NODES.range, { includePrerelease: true })) return;
  const message = `${label} is Node ${version}, which is too old`;
  throw badRuntime(message, `Include ${SUPPORTED_NODES.inWords}, as with --runtime node@24.`);
}

/** From the program's folder: where releases, Windows and Debian's packages keep it. */
const LICENCES = ['../LICENSE', 'LICENSE', '../share/doc/nodejs/LICENSE', '../share/doc/node/LICENSE'];

function licenceBeside(program: string): string | undefined {
  const texts = LICENCES.map((name) => path.join(program, '..', name))
    .filter(isFile)
    .map((file) => fs.readFileSync(file, 'utf8'));
  return texts.find((text) => text.startsWith('Node.js is licensed'));
}

/** `isPublished`: npm is known to have its release. */
async function prepare(
  npm: Npm,
  program: string,
  label: string,
  wanted: Target,
  isPublished: boolean,
): Promise<IncludedNode> {
  const bytes = fs.readFileSync(program);
  const facts = factsOf(bytes, label, wanted);
  const { version, target } = facts;
  checkVersion(version, label);
  checkTarget(facts, label, wanted);
  const here = thisMachine();
  let fetched: Promise<string> | undefined;
  const sameRelease = async (): Promise<string> =>
    isSameTarget(target, here)
      ? program
      : version === process.version
        ? process.execPath
        : (fetched ??= fetchNode(npm, here, version));
  const linux = { ...here, name: 'linux-x64', os: 'linux', cpu: 'x64', libc: 'glibc' } as const;
  const licence =
    licenceBeside(program) ??
    (isPublished ? licenceBeside(await sameRelease()) : licenceBeside(process.execPath)) ??
    licenceBeside(await fetchNode(npm, linux, isPublished ? version : parseInt(version.slice(1)).toString()))!;

  const common = { ...facts, licence, sha256: sha256(bytesOf(bytes)), size: bytes.length };
  if (target.os === 'win32') {
    const { makeExecutable } = await import('./windows.ts');
    const data = makeExecutable(bytes, label, await sameRelease(), npm.scratch.folder());
    return { ...common, data, crc: crc32(bytes), slot: slotOf(sha256(bytesOf(data))) };
  }
  const deflated = new Spool(npm.scratch.folder());
  try {
    const entry = await deflateSafely(bufferBlock(label, bytes), deflated);
    return { ...common, ...entry, data: Buffer.concat([...deflated.chunks()]), slot: slotOf(common.sha256) };
  } finally {
    deflated.close();
  }
}

function fromFile(npm: Npm, given: string, label: string, wanted: Target): Promise<IncludedNode> {
  if (!isFile(given)) {
    throw badRuntime(`${label} is not a file`, 'Write it as node@24, or give the path of a Node program.');
  }
  const file = fs.realpathSync(given);
  const { size, mtimeMs, ctimeMs, ino } = fs.statSync(file);
  const source = [file, size, mtimeMs, ctimeMs, ino, wanted.name, process.version].join(' ');
  return cachedNode(source, () => prepare(npm, file, label, wanted, false));
}

async function fromNpm(npm: Npm, range: string, wanted: Target): Promise<IncludedNode> {
  const name = packageFor(wanted);
  const version = await resolveVersion(npm, name, range);
  const label = `${name}@${version}`;
  checkVersion(`v${version}`, label);
  return cachedNode(label, async () => prepare(npm, await fetchNode(npm, wanted, version), label, wanted, true));
}

/** Homebrew and Linux distributions link Node to libraries of their own. */
function warnOfSharedLibraries(notices: Notices): void {
  const shared = Object.entries(process.config.variables)
    .filter(([name, value]) => name.startsWith('node_shared_') && value === true)
    .map(([name]) => name.slice('node_shared_'.length));
  if (shared.length === 0) return;
  const message = `the running Node needs libraries that other machines may lack: ${shared.join(', ')}`;
  notices.warn('BOOTPACK_RUNTIME_NOT_PORTABLE', message, `Give --runtime node@${process.versions.node}.`);
}

/** `runtime` is node@RANGE or a path. Without one it is the running Node, or that release for another platform. */
export function chooseNode(
  npm: Npm,
  runtime: string | undefined,
  wanted: Target,
  notices: Notices,
): Promise<IncludedNode> {
  if (runtime?.startsWith('node@')) return fromNpm(npm, runtime.slice('node@'.length) || '*', wanted);
  if (runtime !== undefined) return fromFile(npm, runtime, `the runtime ${runtime}`, wanted);
  if (!isSameTarget(wanted, thisMachine())) return fromNpm(npm, process.version, wanted);
  warnOfSharedLibraries(notices);
  return fromFile(npm, process.execPath, 'the running Node', wanted);
}
