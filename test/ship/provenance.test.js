import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { JsonStrictValidator } from '@cyclonedx/cyclonedx-library/Validation';
import { inspect, verify } from '../../dist/index.cjs';
import { layOutApp } from '../support/corpus.js';
import { dependency, link, project, seeded, writeFiles } from '../support/projects.js';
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

const billOf = async (folder) => {
  const text = String((await readZip(fs.readFileSync(await pack(folder)))).get('META-INF/sbom/application.cdx.json'));
  assert.equal(await new JsonStrictValidator('1.6').validate(text), null);
  return JSON.parse(text);
};

test('the serial number of the bill is the same for the same release, and for no other', async () => {
  const serialOf = async (code, json) =>
    (await billOf(project({ 'index.js': code, ...dependency('dep', json) }))).serialNumber;
  const serials = [
    await serialOf('1'),
    await serialOf('1'),
    await serialOf('2'),
    await serialOf('1', { license: 'MIT' }),
  ];
  assert.match(serials[0], /^urn:uuid:[0-9a-f]{8}-[0-9a-f]{4}-5[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  assert.deepEqual(
    serials.map((serial) => serial === serials[0]),
    [true, true, false, false],
  );
});

test('only what came from the public registry is described as its package', async () => {
  const cases = {
    public: ['^1.0.0', 'pkg:npm/public@1.0.0'],
    fork: ['acme/fork#1a2b', 'pkg:generic/fork@1.0.0?vcs_url=git+https://github.com/acme/fork@1a2b'],
    token: ['git+https://me:secret@git.test/a.git', 'pkg:generic/token@1.0.0?vcs_url=git+https://git.test/a.git'],
    ssh: ['git@git.test:a/b.git', 'pkg:generic/ssh@1.0.0?vcs_url=git+ssh://git@git.test/a/b.git'],
    url: ['https://cdn.test/url.tgz?key=secret', 'pkg:generic/url@1.0.0?download_url=https://cdn.test/url.tgz'],
    locked: ['1', 'pkg:generic/locked@1.0.0?vcs_url=git+ssh://git@git.test/locked.git@abc'],
    forced: ['1', 'pkg:generic/forced@1.0.0?vcs_url=git+https://gitlab.com/acme/forced'],
    inhouse: ['1', 'pkg:npm/inhouse@1.0.0?repository_url=https://npm.test/all'],
    '@acme/ui': ['1', 'pkg:npm/@acme/ui@1.0.0?repository_url=https://npm.test/acme'],
    tarball: ['file:vendor/tarball.tgz', undefined],
    hidden: ['1', undefined],
    member: ['*', undefined],
  };
  const resolved = {
    public: 'https://registry.npmjs.org/public/-/public-1.0.0.tgz',
    locked: 'git+ssh://git@git.test/locked.git#abc',
    inhouse: 'https://npm.test/all/inhouse/-/inhouse-1.0.0.tgz',
  };
  const installed = Object.keys(cases).filter((name) => name !== 'member');
  const locked = Object.entries(resolved).map(([name, url]) => [
    `node_modules/${name}`,
    { version: '1.0.0', resolved: url },
  ]);
  const files = {
    'index.js': '',
    '.npmrc': '@acme:registry=https://npm.test/acme\r\n',
    'package-lock.json': { packages: Object.fromEntries(locked) },
    ...Object.assign({}, ...installed.map((name) => dependency(name, name === 'hidden' ? { private: true } : {}))),
    'member/package.json': { name: 'member', version: '1.0.0' },
    'node_modules/member': link('../member'),
  };
  const dependencies = Object.fromEntries(Object.entries(cases).map(([name, [specifier]]) => [name, specifier]));
  const { components, metadata } = await billOf(
    project(files, { private: true, dependencies, resolutions: { forced: 'gitlab:acme/forced' } }),
  );
  assert.equal(metadata.component.purl, undefined);
  assert.deepEqual(
    Object.fromEntries(
      components.map(({ group, name, purl }) => [group ? `${group}/${name}` : name, purl && decodeURIComponent(purl)]),
    ),
    Object.fromEntries(Object.entries(cases).map(([name, [, purl]]) => [name, purl])),
  );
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
