import path from 'node:path';
import { installed } from './installs.js';

const thisMajor = process.versions.node.split('.')[0];

/** This Node, or another major from npm. */
export function nodeOf(major) {
  const name = `node-${process.platform}-${process.arch}`;
  const binary =
    String(major) === thisMajor
      ? process.execPath
      : path.join(installed({ [name]: String(major) }), name, 'bin', 'node');
  return { major: Number(major), binary };
}

/** The Nodes that archives are run on: those in TEST_NODES, such as "20,22,24,26", or else this one. */
export const NODES = (process.env.TEST_NODES || thisMajor).split(',').map(nodeOf);
export const THIS_NODE = nodeOf(thisMajor);
