import { test } from 'node:test';
import { CASES } from '../support/corpus.js';
import { assertParity } from '../support/parity.js';

for (const subject of CASES) test(`as under plain node: ${subject.name}`, () => assertParity(subject));
