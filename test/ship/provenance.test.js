import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { JsonStrictValidator } from '@cyclonedx/cyclonedx-library/Validation';
import { inspect, verify } from '../../dist/index.cjs';
import { layOutApp } from '../support/corpus.js';
import { dependency, project, seeded, writeFiles } from '../support/projects.js';
import { assertFailure, cli, needs, output, pack, testOnEachNode } from '../support/running.js';
import { readZip, saveArchive, withByteChanged } from '../support/zips.js';

test('the bill of materials validates against the CycloneDX schema, and describes the packages', async () => {
  const odd = {
    ...dependency('@odd/one', { license: '(MIT OR Apache-2.0)' }),
    ...dependency('two', { licenses: [{ type: 'Their own' }], version: 'not semver' }),
    'node_modules/.generated/a.js': '',
  };
  const archive = await pack(writeFiles(odd, layOutApp('express-views')));
  const entries = await readZip(fs.readFileSync(archive));
  const { manifest, packages } = await inspect(archive);
  const text = String(entries.get(manifest['Sbom-Location']));
  assert.equal(await new JsonStrictValidator('1.6').validate(text), null);

  const { components, dependencies } = JSON.parse(text);
  const { version, entry } = packages.find(({ name }) => name === 'express');
  const hashes = [{ alg: 'SHA-256', content: createHash('sha256').update(entries.get(entry)).digest('hex') }];
  const express = {
    type: 'library',
    'bom-ref': 'node_modules/express',
    name: 'express',
    version,
    purl: `pkg:npm/express@${version}`,
    licenses: [{ license: { id: 'MIT' } }],
    hashes,
  };
  assert.deepEqual(
    components.find(({ name }) => name === 'express'),
    express,
  );
  assert.equal(components.find(({ name }) => name === 'one').purl, 'pkg:npm/%40odd/one@1.0.0');
  assert.deepEqual(dependencies[0].dependsOn, ['node_modules/ejs', 'node_modules/express']);
  assert.ok(dependencies.find(({ ref }) => ref === 'node_modules/express').dependsOn.includes('node_modules/send'));
});

test('buildInfo records the commit and custom properties, and the time only on request', needs('git'), () => {
  const infoOf = (buildInfo, env) => {
    const cwd = project(
      { 'index.js': 'console.log(JSON.stringify(process.bootpack.buildInfo))' },
      { bootpack: { buildInfo } },
    );
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args], {
        cwd,
        encoding: 'utf8',
      }).trim();
    git('init', '-q');
    git('commit', '-q', '--allow-empty', '-m', 'first');
    cli(['build'], { cwd, env });
    return JSON.parse(output(path.join(cwd, 'app.bootpack.zip')).replace(git('rev-parse', 'HEAD'), 'HEAD'));
  };
  const identity = { name: 'app', version: '1.0.0' };
  assert.deepEqual(infoOf(undefined), identity);
  assert.deepEqual(infoOf(true), { ...identity, commit: 'HEAD' });
  assert.deepEqual(infoOf({ time: true, team: 'shop' }, { SOURCE_DATE_EPOCH: '86400' }), {
    ...identity,
    commit: 'HEAD',
    time: '1970-01-02T00:00:00.000Z',
    team: 'shop',
  });
});

const pem = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
};
const [own, other, curve] = [
  generateKeyPairSync('ed25519', pem),
  generateKeyPairSync('ed25519', pem),
  generateKeyPairSync('ec', { namedCurve: 'P-256', ...pem }),
];
const files = {
  'index.js': "console.log(require('fs').readdirSync(__dirname).join())",
  'private.pem': own.privateKey,
  'public.pem': own.publicKey,
};
const cwd = project(files, { bootpack: { include: 'private.pem' } });
const signing = cli(['build', '--sign', 'private.pem'], { cwd });
const signed = path.join(cwd, 'app.bootpack.zip');

testOnEachNode('a signed archive runs both ways, and never holds its key', (node) => {
  assert.equal(signing.status, 0);
  for (const direct of [false, true]) {
    assert.equal(output(saveArchive(fs.readFileSync(signed)), { node, direct }), 'index.js,package.json,public.pem');
  }
});

test('verify --key fails on any changed byte, another key, or no signature', async () => {
  assert.match(cli(['verify', signed, '--key', 'public.pem'], { cwd }).stdout, /signature is valid/);
  const bytes = fs.readFileSync(signed);
  const random = seeded(2);
  const file = saveArchive(bytes);
  for (const at of Array.from({ length: 400 }, (_, i) => (i < 300 ? i : random.below(bytes.length)))) {
    fs.writeFileSync(file, withByteChanged(bytes, at));
    await assert.rejects(verify(file, { key: own.publicKey }), { code: /^BOOTPACK_/ });
  }
  await assert.rejects(verify(signed, { key: other.publicKey }), { code: 'BOOTPACK_BAD_SIGNATURE' });
  assertFailure(cli(['verify', await pack(cwd), '--key', 'public.pem'], { cwd }), 'BOOTPACK_UNSIGNED');
  assertFailure(cli(['build', '--sign', 'public.pem'], { cwd }), 'BOOTPACK_BAD_KEY', /openssl genpkey/);
  await assert.rejects(pack(cwd, { sign: curve.privateKey }), { code: 'BOOTPACK_BAD_KEY', message: /its type is ec/ });
});
