// The other ways to make an app start faster, or to make one file of it.
import fs from 'node:fs';
import path from 'node:path';
import { installed } from '../test/support/installs.js';
import { tempFolder } from '../test/support/projects.js';
import { geometricMean, printTable, runOnce } from './measure.js';

const PKG = { '@yao-pkg/pkg': '6.25.0' };
/** The first major that each is tried on. */
const PEERS = { 'compile cache': 20, '--vfs-load': 26, pkg: 22 };

/** With every file as an asset. pkg starts what `bin` names, and cannot tell from `main`. Undefined if it fails. */
export function buildWithPkg(node, folder) {
  const copy = tempFolder();
  fs.cpSync(folder, copy, { recursive: true, verbatimSymlinks: true });
  const json = JSON.parse(fs.readFileSync(path.join(copy, 'package.json'), 'utf8'));
  const settings = { bin: json.main, pkg: { assets: ['**/*'] } };
  fs.writeFileSync(path.join(copy, 'package.json'), JSON.stringify({ ...json, ...settings }));
  const [file, pkg] = [path.join(tempFolder(), 'app'), path.join(installed(PKG, '--force'), '@yao-pkg/pkg')];
  const command = [node.binary, path.join(import.meta.dirname, 'pkg.cjs'), pkg, '--output', file, copy];
  const { ms, status } = runOnce({ node, command });
  fs.rmSync(copy, { recursive: true });
  return status === 0 ? { file, ms } : undefined;
}

/** Those that this Node can run, each warm. */
export function peersFor(node, { folder, main, zip }) {
  const peer = (command, env) => ({ node, command, env, home: tempFolder(), mayFail: true });
  const packaged = node.major >= PEERS.pkg && buildWithPkg(node, folder);
  return {
    'compile cache': peer([node.binary, main], { NODE_COMPILE_CACHE: tempFolder() }),
    ...(node.major >= PEERS['--vfs-load'] && {
      '--vfs-load': peer([node.binary, '--no-warnings', '--experimental-vfs', `--vfs-load=${zip}`]),
    }),
    ...(packaged && { pkg: peer([packaged.file]) }),
  };
}

/** `rows` has each app's ratios. A peer has none for an app in which any of its runs printed something else. */
export function printPeers(node, rows, rounds) {
  const apps = Object.values(rows);
  const tried = Object.keys(PEERS).filter((peer) => node.major >= PEERS[peer]);
  const table = tried.map((peer) => {
    const right = apps.filter((app) => peer in app);
    const meanOf = (name) => (right.length > 0 ? geometricMean(right.map((app) => app[name])) : undefined);
    const counts = { 'right apps': right.length, 'right runs': right.length * rounds };
    return [peer, { ...counts, peer: meanOf(peer), 'direct, on those apps': meanOf('direct') }];
  });
  printTable(`Peers on ${apps.length} apps, Node ${node.major}`, Object.fromEntries(table), { hasMean: false });
}
