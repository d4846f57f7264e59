import { test } from 'node:test';
import { APPS } from '../support/corpus.js';
import { assertParity } from '../support/parity.js';

for (const app of APPS) {
  test(`as under plain node: ${app.name}`, () => assertParity(app));
  test(`as under plain node, with slim: ${app.name}`, () =>
    assertParity(app, { slim: true, runs: [{ direct: true }] }));
}
