import { test } from 'node:test';
import { APPS } from '../support/corpus.js';
import { assertParity } from '../support/parity.js';

const SLIM = { slim: true, runs: [{ direct: true }] };

for (const app of APPS) test(`as under plain node, also with slim: ${app.name}`, () => assertParity(app, {}, SLIM));
