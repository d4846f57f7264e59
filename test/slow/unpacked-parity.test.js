import { test } from 'node:test';
import { APPS, CASES } from '../support/corpus.js';
import { assertParity } from '../support/parity.js';

const OPTIONS = { env: { BOOTPACK_MODE: 'unpacked' }, runs: [{ direct: true }, { env: { BOOTPACK_HOME: 'false' } }] };
// Unpacked, node:worker_threads is loaded ahead of the app, which on Node 20 shows in the name of process.chdir.
const subjects = [...CASES, ...APPS].filter(({ name }) => name !== 'untouched-process');

for (const subject of subjects) {
  test(`unpacked, as under plain node: ${subject.name}`, () => assertParity({ ...subject, mayUnpack: true }, OPTIONS));
}
