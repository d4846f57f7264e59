import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { extract } from '../../dist/index.cjs';
import { APPS, CASES, mainOf } from '../support/corpus.js';
import { NODES } from '../support/nodes.js';
import { tempFolder } from '../support/projects.js';
import { cli, run } from '../support/running.js';

// Training is for the Node that builds, so the subjects take turns with the Nodes.
[...CASES, ...APPS].forEach(({ name, layOut }, i) => {
  const node = NODES[i % NODES.length];
  test(`trained, as under plain node: ${name} (Node ${node.major})`, async () => {
    const [project, archive] = [layOut(), path.join(tempFolder(), 'app.zip')];
    const { status, stdout } = run(mainOf(project), { node });
    const built = cli(['build', project, '--train', '--output', archive], { node });
    if (status !== 0) return assert.match(built.stderr, /BOOTPACK_TRAINING_FAILED/);
    assert.equal(built.status, 0, built.stderr);
    const { destination, entry } = await extract(archive, { destination: tempFolder() });
    const starts = [
      [archive],
      [archive, { direct: true, env: { BOOTPACK_HOME: 'false' } }],
      [path.join(destination, entry)],
    ];
    for (const [file, options] of starts) {
      const packed = run(file, { node, ...options });
      const [expected, lines] = [stdout, packed.stdout].map((text) => text.split('\n'));
      // Two cases list the project's folder, where an extracted project has its launcher.
      const comparable = lines.map((line, at) =>
        file !== archive && line.includes("'.bootpack'") ? expected[at] : line,
      );
      assert.deepEqual([file, packed.status, comparable], [file, 0, expected]);
    }
  });
});
