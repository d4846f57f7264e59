import fs from 'node:fs';
import path from 'node:path';
import { project, tempFolder } from '../test/support/projects.js';
import { CLI, pack } from '../test/support/running.js';
import { printTable, race, ratios, runOnce } from './measure.js';
import { buildWithPkg } from './peers.js';

function buildStandalone(node, folder, home) {
  const file = path.join(tempFolder(), 'app');
  const { ms, status, stderr } = runOnce({
    node,
    home,
    command: [node.binary, CLI, 'build', folder, '--standalone', '--output', file],
  });
  if (status !== 0) throw new Error(stderr);
  return { file, ms };
}

export async function standalone({ apps, nodes: [node], rounds }) {
  const rows = {};
  // Node is packed once for a machine. pkg is not charged for getting its Node either.
  const [packedNode, empty] = [tempFolder(), () => project({ 'index.js': '' }, { main: 'index.js' })];
  console.log(`\nThe first standalone build takes ${buildStandalone(node, empty(), packedNode).ms.toFixed(0)} ms.`);
  const warm = (file) => ({ node, command: [file], home: tempFolder() });
  for (const { name, layOut } of [{ name: 'empty', layOut: empty }, ...apps]) {
    const folder = layOut();
    const [own, theirs] = [buildStandalone(node, folder, packedNode), buildWithPkg(node, folder)];
    const contenders = {
      archive: warm(await pack(folder)),
      standalone: warm(own.file),
      ...(theirs && { pkg: { ...warm(theirs.file), mayFail: true } }),
    };
    const times = race(contenders, name === 'empty' ? rounds * 8 : rounds);
    rows[name] = {
      'size over Node': fs.statSync(own.file).size / fs.statSync(node.binary).size,
      'start over archive': ratios(times).standalone,
      ...(times.pkg && {
        'start over pkg': ratios({ pkg: times.pkg, standalone: times.standalone }).standalone,
        'build over pkg': own.ms / theirs.ms,
        'pkg build ms': theirs.ms,
      }),
    };
    for (const { file } of [own, theirs ?? own]) fs.rmSync(file, { force: true });
  }
  printTable(`Standalone files, Node ${node.major}`, rows);
}
