import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build, extract, inspect, which } from '../../dist/index.cjs';
import {
  dependency,
  executable,
  filesIn,
  link,
  listTree,
  overwrite,
  project,
  seeded,
  snapshot,
  tempFolder,
  writeFiles,
} from '../support/projects.js';
import { assertFailure, cleanPlace, CLI, cli, needs, output, pack, testOnEachNode } from '../support/running.js';
import { readZip } from '../support/zips.js';

const app = { 'index.js': "console.log('ran')" };
const extracted = async (folder, options) =>
  (await extract(await pack(folder, options), { destination: tempFolder() })).destination;
const packedFiles = async (folder) => filesIn(await extracted(folder));
const packedPackages = async (folder, options) =>
  (await build({ project: folder, ...options })).packages.map(({ path }) => path.replaceAll('node_modules/', ''));

const varied = () => ({
  ...app,
  'bin/tool': executable('#!/bin/sh\n'),
  'données/名前.txt': 'text',
  'empty/': '',
  'to-tool': link('bin/tool'),
  ...dependency('ids', { version: '2.0.0' }),
  ...dependency(
    '@scope/old',
    { dependencies: { ids: '1' } },
    { 'hollow/': '', 'run.sh': executable('#!/bin/sh\n'), 'own-link': link('run.sh') },
  ),
  ...dependency('@scope/old/node_modules/ids'),
  ...dependency('alias', { name: 'ids' }),
  'node_modules/.bin/tool-Generate': link('../@scope/old/run.sh'),
  'node_modules/.bin/old': link('../@scope/old/run.sh'),
});
const variedJson = { dependencies: { ids: '2', '@scope/old': '1', alias: 'npm:ids@1' } };

test('versions, scopes, aliases, links, executable bits, empty folders and non-ASCII names survive', async () => {
  const folder = project(varied(), variedJson);
  assert.deepEqual(snapshot(await extracted(folder)), snapshot(folder));
  const names = [...(await readZip(fs.readFileSync(await pack(folder)))).keys()];
  assert.equal(names[0], 'META-INF/MANIFEST.MF');
  // The alias and the nested copy are the same bytes, and are stored once.
  assert.deepEqual(
    names.filter((name) => name.includes('/lib/')).sort(),
    ['@scope+old-1.0.0.zip', 'ids-1.0.0.zip', 'ids-2.0.0.zip'].map((name) => `BOOT-INF/lib/${name}`),
  );
});

test('the same input gives the same bytes, whatever the folder, clock, time zone, umask or cache', () => {
  const bytesOf = (cwd, env, umask = 0o022) => {
    const before = process.umask(umask);
    assert.equal(cli(['build'], { cwd, env }).status, 0);
    process.umask(before);
    return fs.readFileSync(path.join(cwd, 'app.bootpack.zip'));
  };
  const [first, second] = [project(varied(), variedJson), project(varied(), variedJson)];
  fs.utimesSync(path.join(second, 'index.js'), 5, 5);
  fs.chmodSync(path.join(second, 'index.js'), 0o600);
  const expected = bytesOf(first);
  assert.ok(bytesOf(second, { TZ: 'Pacific/Kiritimati', LANG: 'tr_TR' }, 0o077).equals(expected));
  assert.ok(bytesOf(first).equals(expected), 'a rebuild, with the cache and the earlier output there');
  for (const name of filesIn(process.env.BOOTPACK_CACHE)) {
    overwrite(path.join(process.env.BOOTPACK_CACHE, name), 'damaged '.repeat(50));
  }
  assert.ok(bytesOf(first).equals(expected), 'with a damaged cache');
  assert.ok(!expected.includes(path.dirname(first)));

  const dated = bytesOf(first, { SOURCE_DATE_EPOCH: '1700000000' });
  assert.ok(
    !dated.equals(expected) && dated.equals(bytesOf(second, { SOURCE_DATE_EPOCH: '1700000000', TZ: 'Asia/Tokyo' })),
  );
  assertFailure(cli(['build'], { cwd: first, env: { SOURCE_DATE_EPOCH: 'yesterday' } }), 'BOOTPACK_BAD_SETTING');
});

test('a packed file has the time of SOURCE_DATE_EPOCH, or else of the archive', () => {
  const cwd = project({ 'index.js': "console.log(require('fs').statSync(__filename).mtimeMs / 1000)" });
  const archive = path.join(cwd, 'app.bootpack.zip');
  for (const [env, expected] of [
    [{ SOURCE_DATE_EPOCH: '1700000000' }, '1700000000'],
    [{}, '1234567890'],
  ]) {
    cli(['build'], { cwd, env });
    fs.utimesSync(archive, 1234567890, 1234567890);
    assert.equal(output(archive), expected);
  }
});

test('a rebuild sees a change in a package that keeps its size and time', async () => {
  const folder = project({ 'index.js': "console.log(require('dep'))", ...dependency('dep') });
  const file = path.join(folder, 'node_modules/dep/index.js');
  for (const version of ['1.0.0', '9.9.9']) {
    fs.writeFileSync(file, `module.exports = '${version}'`);
    fs.utimesSync(file, 5, 5);
    cli(['build'], { cwd: folder });
    assert.equal(output(path.join(folder, 'app.bootpack.zip')), version);
  }
});

test('the Start-Module is the first candidate that exists', async () => {
  const files = Object.fromEntries(
    ['set.js', 'cli.js', 'other.js', 'start.js', 'lib/main.js', 'exported.mjs', 'server.js', 'index.js'].map((name) => [
      name,
      '',
    ]),
  );
  const cases = [
    ['set.js', { bootpack: { startModule: '.\\set' }, bin: 'cli.js' }],
    [
      'cli.js',
      { name: '@scope/app', bin: { other: 'other.js', app: './cli.js' }, scripts: { start: 'node start.js' } },
    ],
    [
      'start.js',
      {
        bin: 'gone.js',
        scripts: { start: 'NODE_ENV=production node --no-warnings -r ./other.js start.js' },
        main: 'lib/main.js',
      },
    ],
    ['lib/main.js', { scripts: { start: 'next start' }, main: 'lib/main' }],
    ['exported.mjs', { main: 'gone.js', exports: { '.': { types: './gone.d.ts', import: './exported.mjs' } } }],
    ['server.js', {}],
  ];
  for (const [expected, json] of cases) {
    assert.equal((await build({ project: project(files, json) })).startModule, expected);
  }
  assert.equal(
    (await build({ project: project(files, cases[0][1]), startModule: 'index.js' })).startModule,
    'index.js',
  );
});

test('secrets, version control, caches and earlier outputs stay out, unless include names them', async () => {
  const key = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  const secrets = {
    '.env': 'S',
    'config/.env.production': 'S',
    '.npmrc': 'S',
    'certs/tls.pem': key,
    deploy_key: key,
    id_rsa: 'S',
    'account.json': { private_key: key },
  };
  const kept = {
    ...app,
    '.env.example': '',
    'certs/ca.pem': '-----BEGIN CERTIFICATE-----',
    'parse.js': `\`\n${key}\``,
  };
  const files = {
    ...secrets,
    ...kept,
    '.git/HEAD': '',
    '.cache/x': '',
    'node_modules/.cache/x': '',
    'node_modules/.package-lock.json': '',
  };
  const folder = project(files, { bootpack: { include: '**' } });
  await build({ project: folder, output: path.join(folder, 'dist', 'old-name') });
  await build({ project: folder, layout: 'plain' });
  assert.deepEqual(await packedFiles(folder), [...Object.keys(kept), 'package.json'].sort());
  assert.match(cli(['build'], { cwd: folder }).stdout, /Left out \(secret\): \.env, \.npmrc, .*bootpack\.include/);
  assert.deepEqual(
    (await packedFiles(project(files, { bootpack: { include: ['.env', 'certs/*.pem'] } }))).filter(
      (name) => name in secrets,
    ),
    ['.env', 'certs/tls.pem'],
  );
});

test('files, include and exclude choose the files', async () => {
  const names = [
    'index.js',
    'lib/a.js',
    'lib/a.test.js',
    'docs/a.md',
    'docs/keep.md',
    'pages/[id].js',
    'LICENSE',
    'notes.txt',
  ];
  const files = {
    ...Object.fromEntries(names.map((name) => [name, ''])),
    ...dependency('dep', {}, { 'docs/a.md': '', 'big.dat': '' }),
  };
  const chosen = async (json) =>
    (await packedFiles(project(files, json))).filter((name) => !/package\.json|dep\/index/.test(name)).join(' ');
  assert.equal(
    await chosen({
      files: ['lib', '!*.test.js', 'pages/[id].js'],
      bootpack: { include: 'notes.txt', exclude: 'node_modules/dep/**/*.{md,dat}' },
    }),
    'LICENSE index.js lib/a.js notes.txt pages/[id].js',
  );
  assert.equal(
    await chosen({ bootpack: { exclude: ['**/docs', 'lib/', 'pages', '*.txt'], include: 'docs/keep.md' } }),
    'LICENSE docs/keep.md index.js node_modules/dep/big.dat node_modules/dep/docs/a.md',
  );
});

test('only what devDependencies alone reach stays out, and settings change that', async () => {
  const files = {
    ...app,
    ...dependency('web', { dependencies: { both: '1', 'web-only': '1' } }),
    ...dependency('lint', { dependencies: { both: '1', 'lint-only': '1' }, bin: { lint: 'index.js' } }),
    ...Object.assign(
      {},
      ...['both', 'web-only', 'lint-only', 'undeclared', 'lint/node_modules/bundled'].map((name) => dependency(name)),
    ),
    'node_modules/.bin/lint': link('../lint/index.js'),
  };
  const json = { dependencies: { web: '1' }, devDependencies: { lint: '1' } };
  const withSettings = (bootpack) => packedPackages(project(files, { ...json, bootpack }));
  assert.deepEqual(await withSettings({}), ['both', 'undeclared', 'web', 'web-only']);
  assert.deepEqual(await withSettings({ includeDev: true }), [
    'both',
    'lint',
    'lint-only',
    'lint/bundled',
    'undeclared',
    'web',
    'web-only',
  ]);
  assert.deepEqual(await withSettings({ excludeDependencies: ['*-only', 'undeclared'] }), ['both', 'web']);
  assert.deepEqual(await withSettings({ provided: 'web' }), ['undeclared']);
  assert.ok(!listTree(await extracted(project(files, json))).includes('node_modules/.bin/'));
});

test('a package that is linked from elsewhere brings its own dependencies, and none of its path', async () => {
  const library = writeFiles({
    'package.json': { name: 'lib', dependencies: { dep: '2' }, devDependencies: { tool: '1' } },
    'index.js': "module.exports = require('dep')",
    '.env': 'S',
    ...dependency('dep', { version: '2.0.0' }),
    ...dependency('tool'),
  });
  const shared = writeFiles({ 'note.txt': 'shared' });
  const script =
    "console.log(require('lib'), require('dep'), require('fs').readFileSync(__dirname + '/shared/note.txt', 'utf8'))";
  const folder = project(
    { 'index.js': script, 'node_modules/lib': link(library), shared: link(shared), ...dependency('dep') },
    { dependencies: { lib: '*', dep: '1' } },
  );
  const archive = await pack(folder);
  assert.equal(output(archive), 'dep@2.0.0 dep@1.0.0 shared');
  assert.deepEqual(
    (await packedFiles(folder)).filter((name) => /tool|\.env/.test(name)),
    [],
  );
  assert.ok(!fs.readFileSync(archive).includes(path.dirname(library)));
});

test("node-gyp's leftovers, which name the build machine's folders, stay out", async () => {
  const built = [
    'config.gypi',
    'Makefile',
    'addon.target.mk',
    'Release/.deps/Release/a.o.d',
    'Release/obj.target/a.o',
    'Release/addon.node',
  ];
  const folder = project({
    ...app,
    ...dependency('addon', {}, Object.fromEntries(built.map((name) => [`build/${name}`, '']))),
  });
  assert.deepEqual(
    (await packedFiles(folder)).filter((name) => name.includes('build/')),
    ['node_modules/addon/build/Release/addon.node'],
  );
});

test('package.json as people save it gives the same archive', async () => {
  const json = { name: 'café', version: '1.0.0', bootpack: { requiresUnpack: ['assets/**'], exclude: ['docs/old'] } };
  const text = JSON.stringify(json, null, 2);
  const files = { 'index.js': "console.log(require('./package.json').name)", 'assets/a': '', 'docs/old/a': '' };
  const utf16 = Buffer.from(`\uFEFF${text}`, 'utf16le');
  const variants = [
    text,
    `\uFEFF${text.replaceAll('\n', '\r\n')}`,
    utf16,
    Buffer.from(utf16).swap16(),
    { ...json, bootpack: { requiresUnpack: './assets/', exclude: '.\\docs\\old' } },
    {
      ...json,
      bootpack: undefined,
      'boot-pack': { exclude: '/docs/old/**', '//': 'a note' },
      requiresUnpack: 'assets\\*',
    },
    { ...json, bootpack: undefined, bootPack: json.bootpack },
  ];
  for (const variant of variants) {
    const archive = await pack(writeFiles({ ...files, 'package.json': variant }));
    const { application, unpack } = await inspect(archive);
    assert.deepEqual([application.files, unpack, output(archive)], [3, ['assets/a'], 'café']);
  }
});

testOnEachNode('in a "type": "module" project, the command that the build prints works', (node) => {
  const cwd = project({ 'index.js': 'console.log(typeof import.meta.url)' }, { type: 'module' });
  for (const [args, expected, message] of [
    [[], 'node bootpack/app.bootpack.zip', /Node refuses a \.zip where .* says "type": "module"/],
    [
      ['-o', "it's here.zip"],
      `'./it'\\''s here.zip'`,
      /will fail where it is.*BOOTPACK_NODE_REFUSES_OUTPUT.*\n.*\.cjs/,
    ],
    [['-o', 'app.cjs'], 'node app.cjs', /2 application files/],
  ]) {
    const { stdout, stderr } = cli(['build', ...args], { cwd });
    assert.match(stderr + stdout, message);
    assert.equal(stdout.split('\n').at(-2), `Run it with: ${expected}`);
    assert.equal(execSync(expected, { ...cleanPlace({ node, cwd }), encoding: 'utf8' }), 'string\n');
  }
});

test('the summary of a large archive gives the faster command, which works', () => {
  const summaryOf = (cwd) => cli(['build'], { cwd }).stdout;
  assert.doesNotMatch(summaryOf(project({ 'index.js': '' })), /faster/);
  const cwd = project({ 'index.js': 'console.log("started")', 'noise.bin': seeded(1).bytes(3.1e6) });
  const [, command] = /starts faster with: (.*)/.exec(summaryOf(cwd));
  assert.equal(command, './app.bootpack.zip');
  assert.equal(execSync(command, { ...cleanPlace({ cwd }), encoding: 'utf8' }), 'started\n');
});

test('the summary names the largest packages, what was left out, and what is unpacked', () => {
  const files = {
    ...app,
    ...dependency('big', {}, { 'a.node': 'x', 'a.js.map': 'x'.repeat(2e6) }),
    ...dependency('tool'),
    'assets/a': '',
  };
  const { stdout, stderr } = cli(['build', '--requires-unpack', 'assets/*', '--requires-unpack', 'typo'], {
    cwd: project(files, { devDependencies: { tool: '1' } }),
  });
  for (const line of [
    /^Built app\.bootpack\.zip: [\d.]+ kB, 3 application files, 1 package$/m,
    /Largest: big@1\.0\.0 \(/,
    /development only\): tool@1\.0\.0/,
    /at start: assets\/a/,
    /on first use: big/,
    /--slim would leave out 2\.0 MB/,
  ]) {
    assert.match(stdout, line);
  }
  assert.match(stderr, /^warning: requiresUnpack: "typo" matches no/);
});

test('inspect lists the packages, and which tells who holds a file or provides a module, and why', async () => {
  const archive = await pack(
    project({ ...varied(), ...dependency('modern', { exports: { './feature/*': './dist/*.js' } }) }, variedJson),
  );
  assert.match(
    cli(['inspect', archive]).stdout,
    /Start-Module: index\.js[^]*5 packages[^]*ids@2\.0\.0 +\d+ B +2 files +node_modules\/ids\n/,
  );
  const found = async (query) =>
    (await which(archive, query)).map(({ name, version, why, files }) =>
      [`${name}@${version}`, why?.join(' > '), ...files].join(' | '),
    );
  assert.deepEqual(await found('ids'), [
    'ids@1.0.0 | app@1.0.0 > @scope/old@1.0.0 > ids@1.0.0',
    'ids@1.0.0 | app@1.0.0 > ids@1.0.0',
    'ids@2.0.0 | app@1.0.0 > ids@2.0.0',
  ]);
  assert.deepEqual(await found('*.sh'), ['@scope/old@1.0.0 | app@1.0.0 > @scope/old@1.0.0 | run.sh']);
  assert.deepEqual(await found('alias/package'), ['ids@1.0.0 | app@1.0.0 > ids@1.0.0 | package.json']);
  assert.deepEqual(await found('modern/feature/x'), ['modern@1.0.0 | ']);
  assert.deepEqual(await found('bin/tool'), ['app@1.0.0 |  | bin/tool']);
  assertFailure(cli(['which', archive, 'absent']), 'BOOTPACK_NO_MATCH');
});

test('a node_modules that is a link, and a link in it to a source folder, work', async () => {
  const modules = writeFiles({
    ...dependency('client', {}, { 'index.js': "module.exports = require('.generated')" }),
    'node_modules/.generated/index.js': "module.exports = 'generated'",
  });
  const linked = project(
    { 'index.js': "console.log(require('client'))", node_modules: link(`${modules}/node_modules`) },
    { dependencies: { client: '1' } },
  );
  assert.equal(output(await pack(linked)), 'generated');
  const aliased = project({
    'index.js': "console.log(require('@app/one') === require('./src/one'))",
    'src/one.js': '',
    'node_modules/@app': link('../src'),
  });
  assert.equal(output(await pack(aliased)), 'true');
});

test('on a terminal, a long build shows its progress', needs('script'), () => {
  const cwd = project({ ...app, noise: Buffer.concat(Array(100).fill(seeded(1).bytes(1 << 20))), 'z.txt': '' });
  assert.match(
    execSync(`script -qec "node ${CLI} build" /dev/null`, { ...cleanPlace({ cwd }), encoding: 'utf8' }),
    /Packing: \d+% of 104\.9 MB[^]*Built app/,
  );
});
