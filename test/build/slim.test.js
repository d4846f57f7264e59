import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { extract } from '../../dist/index.cjs';
import { dependency, filesIn, project, tempFolder } from '../support/projects.js';
import { output, pack, testOnEachNode } from '../support/running.js';

const ownBinary = fs.readFileSync(process.execPath).subarray(0, 1024);
const windowsBinary = Buffer.concat([
  Buffer.from('MZ'),
  Buffer.alloc(58),
  Buffer.from([64, 0, 0, 0]),
  Buffer.from('PE\0\0\x64\xaa', 'latin1'),
]);
const dropped = {
  'index.js.map': '',
  'index.d.ts': '',
  'README.md': '',
  'docs/guide.html': '',
  'test/helper.js': '',
  'lib/a.test.js': '',
  'prebuilds/win/a.node': windowsBinary,
};
const kept = {
  'LICENSE.md': '',
  'dist/doc/node.js': '',
  'templates/README.md': '',
  'prebuilds/here/a.node': ownBinary,
  'HELP.md': 'brought back',
};
const script = `
  const messageOf = (error) => error.code + ' ' + /slim dropped \\S+/.exec(error.message);
  const attempt = async (action) => console.log(await (async () => action())().catch(messageOf));
  (async () => {
    for (const name of ['README.md', 'never.md']) await attempt(() => require('fs').promises.readFile(__dirname + '/node_modules/dep/' + name));
    await attempt(() => require('dep/test/helper'));
    await attempt(() => import('dep/test/helper.js'));
  })();`;
const layOut = (more) =>
  project(
    { 'index.js': script, 'README.md': '', ...dependency('dep', {}, { ...dropped, ...kept }), ...more },
    { bootpack: { slim: true, include: 'node_modules/dep/HELP.md' } },
  );
const filesOf = async (archive) => filesIn((await extract(archive, { destination: tempFolder() })).destination);
const archive = await pack(layOut());

test('slim drops clutter from dependencies, and keeps licences, templates, what include names, and the application', async () => {
  const expected = ['index.js', 'package.json', ...Object.keys(kept)].map((name) => `node_modules/dep/${name}`);
  assert.deepEqual(await filesOf(archive), ['README.md', 'index.js', 'package.json', ...expected].sort());
});

test('declarations stay where a TypeScript compiler ships with the app', async () => {
  assert.ok((await filesOf(await pack(layOut(dependency('typescript'))))).includes('node_modules/dep/index.d.ts'));
});

testOnEachNode('reading or loading a dropped file says that slim dropped it', (node) => {
  const home = tempFolder();
  for (let round = 0; round < 3; round++) {
    assert.deepEqual(output(archive, { node, home }).split('\n'), [
      'ENOENT slim dropped node_modules/dep/README.md',
      'ENOENT null',
      'MODULE_NOT_FOUND slim dropped node_modules/dep/test/helper.js',
      'ERR_MODULE_NOT_FOUND slim dropped node_modules/dep/test/helper.js',
    ]);
  }
});
