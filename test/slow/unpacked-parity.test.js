import { test } from 'node:test';
import { APPS, CASES } from '../support/corpus.js';
import { assertParity } from '../support/parity.js';

const RUNS = ['', 'false'].map((BOOTPACK_HOME) => ({
  direct: !BOOTPACK_HOME,
  env: { BOOTPACK_MODE: 'unpacked', BOOTPACK_HOME },
}));

for (const subject of [...CASES, ...APPS]) {
  test(`unpacked, as under plain node: ${subject.name}`, () =>
    assertParity({ ...subject, mayUnpack: true }, { runs: RUNS }));
}
