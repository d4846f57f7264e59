import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { mainOf } from './corpus.js';
import { NODES } from './nodes.js';
import { filesIn, tempFolder } from './projects.js';
import { pack, run } from './running.js';

/** The first run leaves a mark, the second fills the start-up cache, and the others start from it. */
const RUNS = [{ direct: false }, { direct: true }, { direct: true }, { direct: false }];
const HOMELESS_RUNS = [false, true].map((direct) => ({ direct, env: { BOOTPACK_HOME: 'false' } }));

/** An archive of a project must print, and end, as plain Node does on the project. The project is removed. */
export async function assertParity(
  { layOut, mayUnpack },
  { runs = [...RUNS, ...HOMELESS_RUNS], ...buildOptions } = {},
) {
  const project = layOut();
  const expected = NODES.map((node) => run(mainOf(project), { node }));
  const archive = path.join(tempFolder(), 'shipped app.zip');
  fs.renameSync(await pack(project, buildOptions), archive);
  fs.rmSync(project, { recursive: true });

  NODES.forEach((node, i) => {
    const { status, stdout, stderr } = expected[i];
    assert.notEqual(stdout, '', `plain Node ${node.major} printed nothing: ${stderr}`);
    const home = tempFolder();
    runs.forEach(({ direct, env }, round) => {
      const packed = run(archive, { node, direct, home, env });
      const where = { node: node.major, round };
      assert.deepEqual(
        { ...where, ...packed, stdout: packed.stdout.split('\n'), stderr: stderr ? '' : packed.stderr },
        { ...where, status, stdout: stdout.split('\n'), stderr: '' },
      );
    });
    if (!mayUnpack) {
      assert.deepEqual(
        filesIn(path.dirname(archive)).filter((file) => !file.startsWith('.bootpack/')),
        [path.basename(archive)],
      );
      assert.deepEqual(
        filesIn(home).filter((file) => file.includes('app.bootpack.zip/')),
        [],
      );
    }
  });
}
