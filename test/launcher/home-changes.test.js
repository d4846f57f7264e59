import assert from 'node:assert/strict';
import path from 'node:path';
import { deploy } from '../support/homes.js';
import { REPOSITORY } from '../support/installs.js';
import { copyOf, dependency, executable, link, project } from '../support/projects.js';
import { output, pack, testOnEachNode } from '../support/running.js';

const layOut = () =>
  project({
    'index.js': copyOf(path.join(REPOSITORY, 'fixtures/fs-differential/changes.cjs')),
    'lib/code.js': '// code',
    'lib/a.txt': 'packed beside code',
    'lib/to-a': link('a.txt'),
    ...dependency('dep', {}, { 'a.txt': 'in a package', 'sub/b.txt': 'deep in a package', 'sub/deep/': '' }),
    'data/a.txt': 'packed a',
    'data/b.txt': 'packed b',
    'data/tool.sh': executable('#!/bin/sh\n'),
    'data/empty/': '',
    'data/sub/a.txt': 'packed in sub',
    'data/sub/deep/b.txt': 'packed deep down',
    'data/to-sub': link('sub'),
    'data/to-a': link('a.txt'),
    'other/b.txt': 'packed other',
  });
const archive = await pack(layOut());

testOnEachNode('random changes, copies and links give the same in a project and in a home, across restarts', (node) => {
  for (const seed of (process.env.TEST_SEEDS ?? '1,2,19,83,111,125,150').split(',')) {
    const [real, home] = [layOut(), deploy(archive)];
    for (const round of [1, 2]) {
      const args = [`${seed}${round}`, '40'];
      const expected = output(path.join(real, 'index.js'), { node, args, cwd: real }).split('\n');
      const actual = output(home.archive, { node, args, ...home.place }).split('\n');
      assert.equal(expected.length, 40);
      const at = expected.findIndex((line, i) => line !== actual[i]);
      assert.deepEqual({ args, line: actual[at] }, { args, line: expected[at] });
    }
  }
});
