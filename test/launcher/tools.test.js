import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { extract } from '../../dist/index.cjs';
import { CASES, mainOf } from '../support/corpus.js';
import { NODES } from '../support/nodes.js';
import { dependency, filesIn, link, listTree, project, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, needs, output, pack, run, testOnEachNode } from '../support/running.js';
import { readZip } from '../support/zips.js';

const layOut = (text, bootpack) =>
  project(
    {
      'index.js': `console.log('${text}', require('stable'), require('own'))`,
      'assets/logo.svg': '<svg/>',
      'packages/own/package.json': { name: 'own' },
      'packages/own/index.js': `module.exports = '${text}'`,
      'node_modules/own': link('../packages/own'),
      'node_modules/.bin/stable': link('../stable/index.js'),
      ...dependency('stable'),
      ...dependency('@acme/ui'),
      ...dependency('next', { version: '2.0.0-rc.1' }),
      ...dependency('from-git'),
    },
    {
      dependencies: { stable: '1', '@acme/ui': '1', next: 'next', 'from-git': 'github:someone/from-git', own: '*' },
      bootpack,
    },
  );
const env = { BOOTPACK_MODE: 'tools' };
const folder = layOut('one');
const archive = await pack(folder);
const inLayers = async (file) => (await extract(file, { destination: tempFolder(), layers: true })).destination;

testOnEachNode('the tools inside an archive list, describe and extract it', (node) => {
  const tool = (args, more) => output(archive, { node, env, args, ...more });
  assert.equal(tool(['list-layers']), 'dependencies\nlauncher\nsnapshot-dependencies\napplication');
  assert.match(tool(['info'], { direct: true }), /Start-Module: index\.js[^]*5 packages/);
  assert.match(tool([]), /^Usage:/);
  assertFailure(run(archive, { node, env, args: ['explode'] }), 'BOOTPACK_USAGE');
  assertFailure(run(archive, { node, env: { BOOTPACK_MODE: 'tool' } }), 'BOOTPACK_USAGE');

  const cwd = tempFolder();
  assert.match(tool(['extract'], { cwd }), /node index\.js$/);
  assert.deepEqual(snapshot(path.join(cwd, 'app')), snapshot(folder));
  assert.equal(output(path.join(cwd, 'app/index.js'), { node }), 'one stable@1.0.0 one');
});

test('layers hold what they should, and make the project when copied over one another', async () => {
  const layers = await inLayers(archive);
  assert.deepEqual(
    filesIn(layers).filter((name) => !name.endsWith('package.json')),
    [
      'application/assets/logo.svg',
      'application/index.js',
      'application/node_modules/own',
      'application/packages/own/index.js',
      'dependencies/node_modules/.bin/stable',
      'dependencies/node_modules/@acme/ui/index.js',
      'dependencies/node_modules/stable/index.js',
      'snapshot-dependencies/node_modules/from-git/index.js',
      'snapshot-dependencies/node_modules/next/index.js',
    ],
  );
  const merged = tempFolder();
  for (const layer of ['dependencies', 'launcher', 'snapshot-dependencies', 'application']) {
    fs.cpSync(path.join(layers, layer), merged, { recursive: true, verbatimSymlinks: true });
  }
  assert.deepEqual(snapshot(merged), snapshot(folder));
});

test('after a change to application code, every other layer is byte-identical', async () => {
  const others = async (file) =>
    [...(await readZip(fs.readFileSync(file)))].filter(([name]) => /^(boot-pack\/|BOOT-INF\/lib\/(?!own))/.test(name));
  assert.deepEqual(await others(await pack(layOut('a longer text'))), await others(archive));
});

test('the layers setting adds layers, by package and by path, in its order', async () => {
  const company = { packages: '@acme/*', paths: ['assets/**'] };
  for (const layers of [
    ['dependencies', { name: 'company', ...company }, 'snapshot-dependencies'],
    { company, order: ['dependencies', 'company', 'snapshot-dependencies'] },
  ]) {
    const custom = await pack(layOut('one', { layers }));
    assert.equal(
      output(custom, { env, args: ['list-layers'] }),
      'launcher\ndependencies\ncompany\nsnapshot-dependencies\napplication',
    );
    assert.deepEqual(filesIn(path.join(await inLayers(custom), 'company')), [
      'assets/logo.svg',
      'node_modules/@acme/ui/index.js',
      'node_modules/@acme/ui/package.json',
    ]);
  }
  assertFailure(cli(['build', layOut('one', { layers: [{ name: '../up', paths: 'a' }] })]), 'BOOTPACK_BAD_SETTING');
});

test('extract refuses a destination that is not empty unless forced, and never writes through a link', () => {
  const victim = writeFiles({ 'index.js': 'mine' });
  const destination = writeFiles({ 'kept.txt': 'kept', 'index.js': link(`${victim}/index.js`), assets: link(victim) });
  assertFailure(cli(['extract', archive, '--destination', destination]), 'BOOTPACK_DESTINATION_NOT_EMPTY', /--force/);
  assert.equal(cli(['extract', archive, '--destination', destination, '--force']).status, 0);
  assert.deepEqual(listTree(destination), [...listTree(folder), 'kept.txt'].sort());
  assert.deepEqual([listTree(victim), fs.readFileSync(`${victim}/index.js`, 'utf8')], [['index.js'], 'mine']);
});

test('an archive that unzip has opened runs too', needs('unzip'), async () => {
  for (const name of [
    'pnpm-symlink-store',
    'worker-threads-from-files',
    'child-process-fork',
    'spawn-shell-script',
    'empty-files-and-dirs',
  ]) {
    const source = CASES.find((each) => each.name === name).layOut();
    const unzipped = tempFolder();
    execFileSync('unzip', ['-q', await pack(source), '-d', unzipped]);
    for (const node of NODES) {
      assert.equal(output(path.join(unzipped, 'boot-pack/launcher.cjs'), { node }), output(mainOf(source), { node }));
    }
  }
});
