import path from 'node:path';
import { installed } from './installs.js';

const thisMajor = process.versions.node.split('.')[0];

/** This Node, or from npm another major or a whole version. */
export function nodeOf(version) {
  const name = `node-${process.platform === 'win32' ? 'win' : process.platform}-${process.arch}`;
  const binary =
    String(version) === thisMajor
      ? process.execPath
      : path.join(installed({ [name]: String(version) }), name, 'bin', path.basename(process.execPath));
  return { major: parseInt(version), binary };
}

/** The Nodes that archives are run on: those in TEST_NODES, such as "20,22,24,26", or else this one. */
export const NODES = (process.env.TEST_NODES || thisMajor).split(',').map(nodeOf);
export const THIS_NODE = nodeOf(thisMajor);
