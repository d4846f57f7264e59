import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { inspect } from '../../dist/index.cjs';
import { npm } from '../support/installs.js';
import {
  dependency,
  executable,
  link,
  listTree,
  project,
  snapshot,
  tempFolder,
  writeFiles,
} from '../support/projects.js';
import { assertFailure, cli, needs, output } from '../support/running.js';

test('an npm pack tarball is repackaged with its dependencies, and left untouched', async () => {
  const json = {
    bin: 'cli.js',
    dependencies: { ms: '2.1.3' },
    peerDependencies: { 'is-number': '7.0.0' },
    devDependencies: { 'is-odd': '3.0.1' },
    scripts: { prepare: 'test -d src' },
  };
  const [source, cwd, TMPDIR] = [
    project({ 'cli.js': "console.log(require('ms')('1s'), require('is-number')(1))", 'src/': '' }, json),
    tempFolder(),
    tempFolder(),
  ];
  npm(['pack', '--pack-destination', cwd], source);
  const tarball = fs.readFileSync(path.join(cwd, 'app-1.0.0.tgz'));
  assert.equal(cli(['build', 'app-1.0.0.tgz'], { cwd, env: { TMPDIR } }).stderr, '');
  assertFailure(cli(['build', 'app-1.0.0.tgz', '-o', 'app-1.0.0.tgz'], { cwd }), 'BOOTPACK_BAD_OUTPUT');
  const archive = path.join(cwd, 'app.bootpack.zip');
  assert.equal(output(archive), '1000 true');
  assert.deepEqual(
    (await inspect(archive)).packages.map(({ path }) => path),
    ['node_modules/is-number', 'node_modules/ms'],
  );
  assert.ok(fs.readFileSync(path.join(cwd, 'app-1.0.0.tgz')).equals(tarball));
  assert.deepEqual(
    listTree(TMPDIR).filter((name) => name.startsWith('boot-pack')),
    [],
  );
});

test('a published tool becomes one file', () => {
  const cwd = tempFolder();
  assert.equal(cli(['build', 'npm:prettier@3', '-o', 'prettier'], { cwd }).status, 0);
  assert.equal(
    output(path.join(cwd, 'prettier'), { direct: true, args: ['--stdin-filepath', 'a.ts'], input: 'let  a:number=1' }),
    'let a: number = 1;',
  );
});

test('bad inputs get clear errors', () => {
  assertFailure(cli(['build', 'absent.tgz']), 'BOOTPACK_BAD_TARBALL', /does not exist/);
  assertFailure(cli(['build', 'a.tgz'], { cwd: writeFiles({ 'a.tgz': 'text' }) }), 'BOOTPACK_BAD_TARBALL');
  assertFailure(cli(['build', 'npm:']), 'BOOTPACK_BAD_INPUT');
  assertFailure(cli(['build', 'npm:ms@999']), 'BOOTPACK_NPM_FAILED', /ms@999/);
});

test('--layout plain is an ordinary, reproducible zip of the production project', needs('unzip'), () => {
  const production = {
    'handler.js': '',
    'bin/tool': executable(''),
    'empty/': '',
    'to-tool': link('bin/tool'),
    ...dependency('dep'),
  };
  const json = { dependencies: { dep: '1' }, devDependencies: { tool: '1' } };
  const cwd = project({ ...production, ...dependency('tool'), '.env': 'S' }, json);
  const [first, second] = ['UTC', 'Asia/Tokyo'].map(
    (TZ) => (cli(['build', '--layout', 'plain'], { cwd, env: { TZ } }), fs.readFileSync(path.join(cwd, 'app.zip'))),
  );
  assert.ok(first.equals(second) && first.toString('latin1', 0, 2) === 'PK');
  const unzipped = tempFolder();
  execFileSync('unzip', ['-q', 'app.zip', '-d', unzipped], { cwd });
  assert.deepEqual(snapshot(unzipped), snapshot(project(production, json)));
});
