import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CASES } from '../support/corpus.js';
import { nodeOf } from '../support/nodes.js';
import { assertParity } from '../support/parity.js';
import { project } from '../support/projects.js';
import { assertFailure, cli, pack, run } from '../support/running.js';

const OLDEST_SUPPORTED = ['20.19.0', '22.12.0', '24.0.0', '26.0.0'].map(nodeOf);
const RUNS = [{ direct: false }, { direct: true }, { direct: true }, { env: { BOOTPACK_HOME: 'false' } }];

for (const subject of CASES) {
  test(`as under the oldest supported minors: ${subject.name}`, () =>
    assertParity(subject, { nodes: OLDEST_SUPPORTED, runs: RUNS }));
}

for (const version of ['18.20.8', '20.11.0', '22.0.0']) {
  test(`Node ${version} is told which Node is needed`, async () => {
    const [node, folder] = [nodeOf(version), project({ 'index.js': "console.log('ran')" })];
    const archive = await pack(folder);
    for (const result of [
      run(archive, { node }),
      run(archive, { node, direct: true }),
      cli(['build', folder], { node }),
    ]) {
      assertFailure(result, 'BOOTPACK_OLD_NODE', /needs Node 20\.19 .* 22\.12/, new RegExp(`this is v${version}`));
      assert.equal(result.stdout, '');
    }
  });
}
