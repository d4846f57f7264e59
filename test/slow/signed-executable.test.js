// A standalone file for Windows, as it is published: with its resources and an Authenticode signature.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { NtExecutable, NtExecutableResource, Resource } from 'resedit';
import { inspect, verify } from '../../dist/index.cjs';
import { EVALUATOR } from '../support/homes.js';
import { certificate } from '../support/images.js';
import { project, tempFolder } from '../support/projects.js';
import { assertFailure, cli, needs } from '../support/running.js';
import { standalone } from '../support/standalone.js';
import { runProgram } from '../support/wine.js';
import { saveArchive, withByteChanged } from '../support/zips.js';

const FOR_WINDOWS = ['--runtime', 'node@22', '--platform', 'win32-x64'];
const PIXEL = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);
const ICON = Buffer.concat([
  Buffer.from([0, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 0, 32, 0, PIXEL.length, 0, 0, 0, 22, 0, 0, 0]),
  PIXEL,
]);

const layOut = (windows) =>
  project(
    { 'cli.js': EVALUATOR, 'other.js': 'console.log(2)', 'child.js': 'process.send(6 * 7)', 'app.ico': ICON },
    {
      name: '@acme/shop',
      version: '2.1.3-beta.1',
      author: 'Acme <mail@example.invalid>',
      bin: { shop: 'cli.js', other: 'other.js' },
      bootpack: { windows },
    },
  );

function ask(file, code) {
  const { status, stdout, stderr } = runProgram(file, [code]);
  assert.deepEqual([status, stderr], [0, '']);
  return JSON.parse(stdout);
}

function resourcesOf(file) {
  const program = NtExecutable.from(fs.readFileSync(file), { ignoreCert: true });
  const { entries } = NtExecutableResource.from(program);
  const [info, ...others] = Resource.VersionInfo.fromEntries(entries);
  assert.deepEqual(others, []);
  return {
    strings: info.getStringValues(info.getAllLanguagesForStringValues()[0]),
    version: [info.fixedInfo.fileVersionMS, info.fixedInfo.fileVersionLS],
    icons: entries.filter(({ type }) => type === 3).map(({ bin }) => Buffer.from(bin)),
    subsystem: program.newHeader.optionalHeader.subsystem,
  };
}

test(
  'a signed executable runs, with children and workers, and passes verify',
  needs('wine', 'osslsigncode'),
  async () => {
    const unsigned = standalone(layOut({ icon: 'app.ico' }), FOR_WINDOWS).output;
    const report = spawnSync('osslsigncode', ['verify', '-in', unsigned], { encoding: 'utf8' });
    assert.match(report.stdout, /PE checksum/);
    assert.doesNotMatch(report.stdout + report.stderr, /invalid PE checksum|MISMATCH/i);

    const [{ certFile, keyFile }, file] = [certificate(), path.join(tempFolder(), 'shop.exe')];
    execFileSync('osslsigncode', ['sign', '-certs', certFile, '-key', keyFile, '-in', unsigned, '-out', file]);
    assert.match(
      String(execFileSync('osslsigncode', ['verify', '-CAfile', certFile, '-in', file])),
      /verification: ok/,
    );
    const children = `Promise.all([new Promise((done) => cp.fork(__dirname + '/child.js').on('message', done)),
    new Promise((done) => new (require('worker_threads').Worker)(__dirname + '/child.js').on('error', () => done('worker')))])`;
    assert.deepEqual(ask(file, children.replaceAll('\n', '')), [42, 'worker']);
    assert.equal((await verify(file)).sha256, (await verify(unsigned)).sha256);
    assert.equal((await inspect(file)).manifest['Start-Module'], 'cli.js');
    const changed = saveArchive(withByteChanged(fs.readFileSync(file), 1e6));
    await assert.rejects(verify(changed), { code: 'BOOTPACK_DAMAGED_ARCHIVE' });

    fs.renameSync(file, path.join(file, '../other.exe'));
    assert.equal(ask(path.join(file, '../other.exe'), ''), 2);
    const { strings, version, icons, subsystem } = resourcesOf(unsigned);
    assert.deepEqual(
      [strings.ProductName, strings.FileVersion, strings.CompanyName, version, icons, subsystem],
      ['shop', '2.1.3-beta.1', 'Acme', [0x2_0001, 0x3_0000], [PIXEL], 3],
    );
  },
);

test('the settings choose the version strings and the console', needs('wine'), () => {
  const file = standalone(layOut({ console: false, versionInfo: { companyName: 'Ünïon' } }), FOR_WINDOWS).output;
  const { strings, subsystem } = resourcesOf(file);
  assert.deepEqual([strings.CompanyName, subsystem, ask(file, '1')], ['Ünïon', 2, 1]);
  for (const icon of ['absent.ico', 'cli.js']) {
    assertFailure(cli(['build', layOut({ icon }), ...FOR_WINDOWS]), 'BOOTPACK_BAD_SETTING', /an \.ico file/);
  }
});
