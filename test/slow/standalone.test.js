// Standalone files with a Node from npm: the corpus, and other platforms.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { verify } from '../../dist/index.cjs';
import { APPS, CASES, layOutApp, mainOf } from '../support/corpus.js';
import { EVALUATOR } from '../support/homes.js';
import { nodeOf } from '../support/nodes.js';
import { dependency, filesIn, project, tempFolder } from '../support/projects.js';
import { assertFailure, needs, output, run } from '../support/running.js';
import { pathWithoutNode, standalone } from '../support/standalone.js';
import { runProgram } from '../support/wine.js';
import { saveArchive, withByteChanged } from '../support/zips.js';

const node = nodeOf(24);
const home = tempFolder();
const toNewFolder = () => ['--output', path.join(tempFolder(), 'app')];

for (const { name, layOut } of [...CASES, ...APPS]) {
  test(`standalone, as under plain node: ${name}`, () => {
    const folder = layOut();
    const { status, stdout } = run(mainOf(folder), { node });
    const { output: file } = standalone(folder, ['--runtime', node.binary, ...toNewFolder()]);
    const packed = run(file, { direct: true, home, env: { PATH: pathWithoutNode() } });
    fs.rmSync(file);
    assert.deepEqual([packed.status, packed.stdout.split('\n')], [status, stdout.split('\n')]);
  });
}

test(
  'one file for each platform, of which that for arm64 runs sharp under emulation',
  needs('qemu-aarch64'),
  async () => {
    const folder = layOutApp('sharp');
    const { outputs } = standalone(folder, [
      '--runtime',
      'node@24',
      '--platform',
      'linux-arm64,darwin-arm64',
      ...toNewFolder(),
    ]);
    assert.deepEqual(
      outputs.map((each) => path.basename(each.output)),
      ['app-linux-arm64', 'app-darwin-arm64'],
    );
    for (const each of outputs) await verify(each.output);

    // The system cannot start that Node, but by then the prelude has unpacked it.
    const [file, cache] = [outputs[0].output, tempFolder()];
    assertFailure(
      run(file, { direct: true, env: { BOOTPACK_CACHE: cache } }),
      'BOOTPACK_BAD_RUNTIME',
      /for linux-arm64/,
    );
    const included = path.join(
      cache,
      filesIn(cache).find((name) => name.endsWith('/node')),
    );
    const options = { encoding: 'utf8', cwd: tempFolder(), env: { PATH: process.env.PATH, BOOTPACK_CACHE: cache } };
    const { stdout, stderr } = spawnSync('qemu-aarch64', ['-L', '/usr/aarch64-linux-gnu', included, file], options);
    assert.equal(stdout.trimEnd(), output(mainOf(folder), { node }), stderr);
  },
);

test('a Windows executable runs under Wine, with children, workers, flags and a home', needs('wine'), async () => {
  const files = {
    'index.js': EVALUATOR,
    'data.txt': 'packed',
    'child.js': "process.send ? process.send(require('dep')) : console.log(require('dep'));",
    'worker.js':
      "require('child_process').fork(__dirname + '/child.js').on('message', (m) => require('worker_threads').parentPort.postMessage(m));",
    ...dependency('dep'),
  };
  const building = (json) =>
    standalone(project(files, json), ['--runtime', 'node@22', '--platform', 'win32-x64', ...toNewFolder()]).output;
  const ask = (file, code, env) => {
    const { status, stdout, stderr } = runProgram(file, [code, '--version'], { cwd: path.dirname(file), env });
    assert.deepEqual([status, stderr], [0, '']);
    return JSON.parse(stdout);
  };
  const children = `Promise.all([
    new Promise((done) => cp.fork(__dirname + '/child.js').on('message', done)),
    new Promise((done) => new (require('worker_threads').Worker)(__dirname + '/worker.js').on('message', done)),
    sh('node child.js'), process.argv[3], fs.appendFileSync('data.txt', '!') ?? read('data.txt'),
  ])`.replaceAll('\n', '');
  const file = building();
  assert.match(file, /app\.exe$/);
  assert.deepEqual(ask(file, children), [...Array(3).fill('dep@1.0.0'), '--version', 'packed!']);
  assert.deepEqual(ask(file, children, { BOOTPACK_MODE: 'unpacked' }).slice(2), ['dep@1.0.0', '--version', 'packed!!']);
  assert.equal(ask(building({ bootpack: { nodeOptions: '--expose-gc' } }), 'typeof gc'), 'function');

  const bytes = fs.readFileSync(file);
  assert.ok(fs.readFileSync(building()).equals(bytes));
  await verify(file);
  await assert.rejects(verify(saveArchive(withByteChanged(bytes, 1e6))), { code: 'BOOTPACK_DAMAGED_ARCHIVE' });
});
