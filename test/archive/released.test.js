// Archives that a released boot-pack wrote. They are never rebuilt: later releases have to open them as they are.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { extract as untar } from 'tar';
import { extract, inspect, verify } from '../../dist/index.cjs';
import { deploy, packService } from '../support/homes.js';
import { REPOSITORY } from '../support/installs.js';
import { dependency, project, tempFolder } from '../support/projects.js';
import { output, pack, testOnEachNode } from '../support/running.js';

// A signed, executable archive named "released". It exports, and as the main module prints, what its dependency is.
const [released, key] = ['format-1.zip', 'format-1.public.pem'].map((name) =>
  path.join(REPOSITORY, 'fixtures/released', name),
);

test('format 1 is verified, inspected and extracted', async () => {
  assert.equal((await verify(released, { key })).signature, 'valid');
  assert.deepEqual(
    (await inspect(released)).packages.map(({ name, why }) => [name, why]),
    [['dep', ['released@1.0.0', 'dep@1.0.0']]],
  );
  const { destination, entry } = await extract(released, { destination: tempFolder() });
  assert.equal(output(path.join(destination, entry)), 'dep@1.0.0 600000');
});

testOnEachNode("format 1 runs, and works as a plugin and as a library beside today's launcher", async (node) => {
  const copy = path.join(tempFolder(), 'released.zip');
  fs.copyFileSync(released, copy);
  assert.equal(output(copy, { node }), 'dep@1.0.0 600000');
  const host = await pack(
    project({
      'index.js': "console.log(require(process.argv[2]), require('dep'))",
      ...dependency('dep', { version: '2.0.0' }),
    }),
  );
  assert.equal(output(host, { node, args: ['released'], env: { BOOTPACK_PATH: copy } }), 'dep@1.0.0 600000 dep@2.0.0');
  assert.equal(output(host, { node, args: [copy] }), 'dep@1.0.0 600000 dep@2.0.0');
});

const fixture = (name) => path.join(REPOSITORY, 'fixtures/released', name);

// A service named "app", in the home in which it has appended to data.txt, written upload.txt, removed old.txt, and
// had page.txt copied out for a child.
testOnEachNode("a released home keeps its data under its own archive, and under today's", async (node) => {
  const folder = tempFolder();
  await untar({ file: fixture('format-1-home.tar.gz'), cwd: folder });
  const service = deploy(path.join(folder, 'app.bootpack.zip'), folder);
  const state = "[read('data.txt'), read('upload.txt'), fs.existsSync('old.txt'), sh('cat page.txt')]";
  assert.deepEqual(service.ask(state, { node }), ['packed, changed', 'uploaded', false, 'first']);
  service.release(await packService({ 'data.txt': 'packed anew', 'old.txt': 'old', 'page.txt': 'second' }));
  assert.deepEqual(service.askWarned(/changes data\.txt, but/, state, { node }), [
    'packed, changed',
    'uploaded',
    false,
    'second',
  ]);
});

// Trained for Node 24.24.0 on Linux x64. It prints what its dependency is.
testOnEachNode('a released training is verified, runs, and is extracted', async (node) => {
  const copy = path.join(tempFolder(), 'trained.zip');
  fs.copyFileSync(fixture('format-1-trained.zip'), copy);
  await verify(copy);
  assert.equal((await inspect(copy)).layers.at(-1), 'training');
  assert.equal(output(copy, { node }), 'dep@1.0.0');
  const { destination, entry } = await extract(copy, { destination: tempFolder() });
  assert.equal(output(path.join(destination, entry), { node }), 'dep@1.0.0');
});
