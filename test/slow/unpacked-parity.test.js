import { test } from 'node:test';
import { APPS, CASES } from '../support/corpus.js';
import { NODES } from '../support/nodes.js';
import { assertParity } from '../support/parity.js';

const OPTIONS = { env: { BOOTPACK_MODE: 'unpacked' }, runs: [{ direct: true }, { env: { BOOTPACK_HOME: 'false' } }] };
// Unpacked, node:worker_threads is loaded ahead of the app, which on Node 20 shows in the name of process.chdir.
const subjects = [...CASES, ...APPS].filter(({ name }) => name !== 'untouched-process');

// The subjects take turns with the Nodes, which keeps CI short.
subjects.forEach((subject, i) => {
  const node = NODES[i % NODES.length];
  test(`unpacked, as under plain node: ${subject.name} (Node ${node.major})`, () =>
    assertParity({ ...subject, mayUnpack: true }, { ...OPTIONS, nodes: [node] }));
});
