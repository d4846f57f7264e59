// The forms in which an app is started.
import fs from 'node:fs';
import path from 'node:path';
import { extract, inspect } from '../dist/index.cjs';
import { tempFolder } from '../test/support/projects.js';
import { cli } from '../test/support/running.js';

/** With the command line, since training is for the Node that builds. */
export function buildOn(node, folder, args = [], env = {}) {
  const archive = path.join(tempFolder(), 'app.bootpack.zip');
  const { status, stderr } = cli(['build', folder, '--output', archive, ...args], { node, env });
  if (status !== 0) throw new Error(stderr);
  return archive;
}

/** The files of an image's /app, and its entry point. */
export async function extracted(archive, node) {
  const { destination, entry } = await extract(archive, { destination: tempFolder() });
  const flags = JSON.parse((await inspect(archive)).manifest['Bootpack-Node-Options'] ?? '[]');
  return { folder: destination, command: [node.binary, ...flags, path.join(destination, entry)] };
}

/** So that its home is new too. */
export function inNewFolder(archive) {
  const copy = path.join(tempFolder(), path.basename(archive));
  fs.linkSync(archive, copy);
  return copy;
}
