// Makes a single executable application of node.exe, whose script starts the archive that is appended to it.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { NtExecutable, NtExecutableResource } from 'pe-library';
import { FUSE } from '../../launcher/base/binaries.ts';
import { asUnsigned } from '../../launcher/format/unsigned-program.ts';
import { readProgram } from '../../launcher/format/windows-program.ts';
import { bufferBlock } from '../../launcher/zip/block.ts';
import { EXECUTABLE_SCRIPT } from '../common/own-files.ts';
import { badRuntime } from './binary.ts';

const RAW_DATA = 10;
const US_ENGLISH = 1033;

/** The form of the script changes between releases, so it has to be made by a Node of the same one. */
function makeBlob(sameRelease: string, folder: string): Buffer {
  fs.copyFileSync(EXECUTABLE_SCRIPT, path.join(folder, 'boot-pack.cjs'));
  const settings = { main: 'boot-pack.cjs', output: 'blob', disableExperimentalSEAWarning: true };
  fs.writeFileSync(path.join(folder, 'sea.json'), JSON.stringify(settings));
  const options = { cwd: folder, env: { ...process.env, NODE_OPTIONS: '' }, stdio: 'pipe' } as const;
  execFileSync(sameRelease, ['--experimental-sea-config', 'sea.json'], options);
  return fs.readFileSync(path.join(folder, 'blob'));
}

/** The archive has to start where the last section ends. */
export const readyForArchive = (program: Buffer): Buffer =>
  asUnsigned(program).subarray(0, readProgram(bufferBlock('the program', program)).end);

/** Node's own signature does not survive. `sameRelease` is a Node that runs on this machine. */
export function makeExecutable(node: Buffer, label: string, sameRelease: string, folder: string): Buffer {
  if (!node.includes(`${FUSE}0`)) {
    throw badRuntime(`${label} cannot become a single executable`, 'Give the node.exe of a release, as it is.');
  }
  const program = NtExecutable.from(node, { ignoreCert: true });
  const resources = NtExecutableResource.from(program);
  const bin = new Uint8Array(makeBlob(sameRelease, folder)).buffer;
  resources.entries.push({ type: RAW_DATA, id: 'NODE_SEA_BLOB', lang: US_ENGLISH, codepage: 0, bin });
  resources.outputResource(program);
  const bytes = Buffer.from(program.generate());
  bytes.write('1', bytes.indexOf(FUSE) + FUSE.length);
  return readyForArchive(bytes);
}
