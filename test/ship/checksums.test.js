import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { project } from '../support/projects.js';
import { assertFailure, cli, needs } from '../support/running.js';

test('sha256sum accepts the checksums, to which later builds add', needs('sha256sum'), () => {
  const cwd = project({ 'index.js': '' });
  const building = (name) => cli(['build', '--checksums', '--output', name], { cwd });
  const checked = () => execFileSync('sha256sum', ['--strict', '-c', 'SHA256SUMS'], { cwd, encoding: 'utf8' });
  building('a.zip');
  const first = fs.readFileSync(path.join(cwd, 'SHA256SUMS'), 'utf8');
  building('a.zip');
  assert.deepEqual([checked(), fs.readFileSync(path.join(cwd, 'SHA256SUMS'), 'utf8')], ['a.zip: OK\n', first]);
  building('b\\ c.zip');
  assert.equal(checked().match(/: OK$/gm).length, 2);
  fs.rmSync(path.join(cwd, 'a.zip'));
  assert.match(building('d.zip').stdout, /SHA256SUMS, without what has changed or gone: a\.zip/);
  assert.equal(checked().match(/: OK$/gm).length, 2);
});

test('a SHA256SUMS that holds anything else is kept, and nothing is built', () => {
  const cwd = project({ 'index.js': '', SHA256SUMS: 'my notes' });
  assertFailure(cli(['build', '--checksums'], { cwd }), 'BOOTPACK_BAD_OUTPUT', /more than checksums/);
  assert.deepEqual(fs.readdirSync(cwd), ['SHA256SUMS', 'index.js', 'package.json']);
});
