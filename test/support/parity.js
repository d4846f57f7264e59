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

/** Standard error without what has to differ: the app's folder, process numbers and stack frames. */
export function comparableErrors(stderr, root) {
  return stderr
    .replace(/(?<=file:\/\/|[\s'"(]|^)\/[^\s'"(:]*\/[0-9a-f]{32}\/app\.bootpack\.zip/g, '<app>')
    .replaceAll(root, '<app>')
    .replace(/^\(node:\d+\)/gm, '(node)')
    .replace(/\n +at .*?( \{)?$/gm, '$1');
}

const inLines = ({ status, stdout, stderr }, root) => ({
  status,
  stdout: stdout.split('\n'),
  stderr: comparableErrors(stderr, root).split('\n'),
});

/**
 * An archive of a project must print, and end, as plain Node does on the project. The project is removed. Further
 * `builds` share it and plain Node's results.
 */
export async function assertParity({ layOut, mayUnpack }, { nodes = NODES, env: common, ...first } = {}, ...builds) {
  const project = layOut();
  const expected = nodes.map((node) => run(mainOf(project), { node, env: common }));
  const archives = [];
  for (const { runs = [...RUNS, ...HOMELESS_RUNS], ...options } of [first, ...builds]) {
    const archive = path.join(tempFolder(), 'shipped app.zip');
    fs.renameSync(await pack(project, options), archive);
    archives.push({ archive, runs });
  }
  fs.rmSync(project, { recursive: true });
  for (const each of archives) assertRuns({ ...each, project, expected, nodes, common, mayUnpack });
}

function assertRuns({ archive, runs, project, expected, nodes, common, mayUnpack }) {
  nodes.forEach((node, i) => {
    const { stdout, stderr } = expected[i];
    assert.notEqual(stdout, '', `plain Node ${node.major} printed nothing: ${stderr}`);
    const home = tempFolder();
    runs.forEach(({ direct, env }, round) => {
      const packed = run(archive, { node, direct, home, env: { ...common, ...env } });
      const where = { node: node.major, round };
      assert.deepEqual(
        { ...where, ...inLines(packed, path.dirname(archive)) },
        { ...where, ...inLines(expected[i], project) },
      );
    });
    if (!mayUnpack) {
      // A watcher makes the home's folders, and the links to them.
      const isFolder = (file) => fs.statSync(path.join(path.dirname(archive), file)).isDirectory();
      assert.deepEqual(
        filesIn(path.dirname(archive)).filter((file) => !file.startsWith('.bootpack/') && !isFolder(file)),
        [path.basename(archive)],
      );
      assert.deepEqual(
        filesIn(home).filter((file) => file.includes('app.bootpack.zip/')),
        [],
      );
    }
  });
}
