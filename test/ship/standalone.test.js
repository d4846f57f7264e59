// Standalone files for this machine. test/slow has those of other platforms, and the corpus.
import assert from 'node:assert/strict';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { extract, inspect, verify, which } from '../../dist/index.cjs';
import { deploy, EVALUATOR } from '../support/homes.js';
import { dependency, filesIn, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, needs, output, run, start } from '../support/running.js';
import { pathWithoutNode, rootWithTools, standalone } from '../support/standalone.js';
import { asNobody, onMounts } from '../support/system.js';
import { dataRange, saveArchive, withByteChanged } from '../support/zips.js';

const files = {
  'index.js': EVALUATOR,
  'data.txt': 'packed',
  'child.js': "process.send ? process.send(require('dep')) : console.log(require('dep'));",
  'worker.js': "require('worker_threads').parentPort.postMessage(require('dep'));",
  ...dependency('dep'),
};
const folder = project(files, { name: '@acme/shop' });
const built = standalone(folder, ['--output', path.join(tempFolder(), 'shop')]);
const file = built.output;
const sharedHome = tempFolder();

const placeOf = ({ env, ...options } = {}) => ({
  direct: true,
  home: sharedHome,
  ...options,
  env: { PATH: pathWithoutNode(), ...env },
});
const ask = (code, options, program = file) => JSON.parse(output(program, placeOf({ ...options, args: [code] })));
const nodesIn = (home) => filesIn(home).filter((name) => /runtime-\w+\/(node|drafts\/.*-sh.*)$/.test(name));
const CHILDREN = `Promise.all([
  new Promise((done) => cp.fork(__dirname + '/child.js').on('message', done)),
  new Promise((done) => new (require('worker_threads').Worker)(__dirname + '/worker.js').on('message', done)),
  ...[process.execPath, 'node'].map((node) => String(cp.execFileSync(node, [__dirname + '/child.js'])).trim()),
  sh('node -p process.execPath') === process.execPath,
])`;
const FROM_CHILDREN = [...Array(4).fill('dep@1.0.0'), true];

test('it runs with no Node on PATH, and children, workers and `node` get its own', () => {
  assert.deepEqual(ask(CHILDREN), FROM_CHILDREN);
  assert.equal(ask('process.version', { env: { PATH: '/nowhere' } }), process.version);
  assert.ok(fs.readFileSync(ask('process.execPath')).equals(fs.readFileSync(process.execPath)));
  assert.ok(built.size < 0.5 * fs.statSync(process.execPath).size);
});

test("it is named after the package, and arguments, flags, input and exit status are the app's", async (t) => {
  const main = `process.on('SIGTERM', () => process.exit(7));
    console.log(process.argv.slice(2).join('|'), typeof gc, process.env.FROM_SCRIPT, Object.keys(process.env).filter((name) => /^bp_/.test(name)).length);
    process.stdin.pipe(process.stdout); process.exitCode = 3;`;
  const bootpack = { nodeOptions: '--expose-gc', launchScript: 'export FROM_SCRIPT=$(node -p 1+1)' };
  const tool = project({ 'cli.js': main }, { name: '@acme/tool', type: 'module', bin: 'cli.js', bootpack });
  const { output: program, command } = standalone(tool);
  assert.deepEqual(command, [path.join(tool, 'tool')]);
  const result = run(program, placeOf({ args: ['--version', '--help', '--', 'a b', '*'], input: 'typed' }));
  assert.deepEqual(result, { status: 3, stdout: '--version|--help|--|a b|* function 2 0\ntyped', stderr: '' });
  const app = start(t, program, placeOf());
  await app.nextLine();
  app.child.kill('SIGTERM');
  assert.equal((await app.ended).status, 7);
  assert.equal(nodesIn(sharedHome).length, 1);

  const before = fs.readFileSync(program);
  assert.ok(fs.readFileSync(standalone(tool, [], { env: { BOOTPACK_CACHE: tempFolder() } }).output).equals(before));
  assert.match(standalone(project({ 'index.js': '', 'app/page.js': '' })).output, /\/app-linux-\w+$/);
});

test('it keeps its data in a home', () => {
  const service = deploy(file);
  const options = placeOf({ cwd: service.folder });
  service.ask("fs.appendFileSync('data.txt', '!')", options);
  assert.equal(service.release(file).ask("read('data.txt')", options), 'packed!');
});

test('twenty starts at once, after one that was killed while unpacking, leave one whole Node', async (t) => {
  const home = tempFolder();
  const killed = start(t, file, placeOf({ home, args: ['1'], detached: true }));
  while (nodesIn(home).length === 0) await sleep(5);
  process.kill(-killed.child.pid, 'SIGKILL');
  await killed.ended;
  const apps = Array.from({ length: 20 }, () => start(t, file, placeOf({ home, args: ["sh('node -p 6*7')"] })));
  for (const app of apps) {
    assert.deepEqual([await app.nextLine(), await app.ended], ['"42"', { status: 0, stderr: '' }]);
  }
  assert.deepEqual(
    nodesIn(home).map((name) => path.basename(name)),
    ['node'],
  );
});

test('a Node in the cache that is cut short, or that others could have replaced, is not run', () => {
  const BOOTPACK_CACHE = path.join(tempFolder(), 'cache');
  const options = { env: { BOOTPACK_CACHE } };
  const node = ask('process.execPath', options);
  const plant = (size) => {
    fs.rmSync(node);
    fs.writeFileSync(node, '#!/bin/sh\necho planted; exit\n', { mode: 0o555 });
    spawnSync('truncate', ['-s', size, node]);
  };
  plant(100);
  assert.equal(ask('process.execPath', options), node);
  plant(fs.statSync(node).size);
  for (const open of [path.dirname(node), BOOTPACK_CACHE]) {
    fs.chmodSync(open, 0o777);
    const { stdout, stderr } = run(file, placeOf({ ...options, args: ['process.execPath'] }));
    assert.ok(stdout.includes(sharedHome), stdout);
    assert.match(stderr, /can write to it \[BOOTPACK_CACHE_IGNORED\]/);
    fs.chmodSync(open, 0o700);
  }
});

test('the cache lists and cleans its Node, and a running app gets it back', async (t) => {
  const env = { BOOTPACK_CACHE: path.join(tempFolder(), 'cache') };
  const app = await deploy(file).keepRunning(t, placeOf({ env }));
  assert.match(cli(['cache', 'list', '--json'], { env }).stdout, /runtime-/);
  cli(['cache', 'clean'], { env });
  assert.deepEqual(nodesIn(env.BOOTPACK_CACHE), []);
  assert.deepEqual(await app.ask(CHILDREN), FROM_CHILDREN);
  cli(['cache', 'clean'], { env });
  assert.equal(nodesIn(env.BOOTPACK_CACHE).length, 1);
});

test('a cache that is read-only, full or noexec is named as the cause', onMounts.options, () => {
  const causes = { ro: /cannot be written to/, 'size=1m': /the disk is full/, noexec: /noexec/ };
  for (const [options, cause] of Object.entries(causes)) {
    const home = tempFolder();
    assertFailure(
      onMounts.run({ [home]: options }, `${file} 1`, { home }),
      'BOOTPACK_NO_CACHE',
      cause,
      /Set BOOTPACK_CACHE/,
    );
  }
});

test('a full cache is tried once, and again only when no other place will do', onMounts.options, () => {
  const [home, env] = [tempFolder(), { TMPDIR: tempFolder() }];
  const script = `${file} 1; mount -o remount,size=500m ${home}; ${file} process.execPath; TMPDIR=/absent ${file} process.execPath`;
  const { stdout, stderr } = onMounts.run({ [home]: 'size=1m' }, script, { home, env });
  const [first, second, third] = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.deepEqual([stderr, first, second.startsWith(env.TMPDIR), third.startsWith(home)], ['', 1, true, true]);
});

test("any character may be in the cache's path", () => {
  const inCache = (name, code) => ask(code, { env: { BOOTPACK_CACHE: path.join(tempFolder(), name) } });
  assert.deepEqual(inCache('a b\'c"$x*[?]\né', CHILDREN), FROM_CHILDREN);
  assert.deepEqual(inCache('a:b', CHILDREN), FROM_CHILDREN);
});

test('a first line that was rewritten is named as the cause', () => {
  const rewritten = saveArchive(Buffer.concat([Buffer.from('#!/usr/bin/env sh'), fs.readFileSync(file).subarray(9)]));
  assertFailure(run(rewritten, placeOf()), 'BOOTPACK_DAMAGED_ARCHIVE', /first line .* changed.*\n.*shebang/);
});

test("children of another user get the included Node, though root's home is closed", asNobody.options, () => {
  const forked = (options) => `new Promise((done) => cp.fork(__dirname + '/child.js', ${options}).on('message', done))`;
  const [home, TMPDIR] = [tempFolder(), tempFolder()];
  fs.chmodSync(home, 0o700);
  const asking = (code) => ask(code, { home, env: { TMPDIR } });
  assert.equal(asking(forked(`{ uid: ${asNobody.uid} }`)), 'dep@1.0.0');
  assert.deepEqual(asking(`process.setuid(${asNobody.uid}), ${CHILDREN}`), FROM_CHILDREN);
});

test('a damaged Node is never run', async () => {
  const bytes = fs.readFileSync(file);
  const { start: at } = await dataRange(bytes, 'BOOT-INF/runtime/node');
  const [damaged, home] = [saveArchive(withByteChanged(bytes, at + 100_000)), tempFolder()];
  assertFailure(run(damaged, placeOf({ home })), 'BOOTPACK_DAMAGED_ARCHIVE');
  assert.deepEqual(nodesIn(home), []);
  await assert.rejects(verify(damaged), { code: 'BOOTPACK_DAMAGED_ARCHIVE', message: /runtime\/node/ });
});

test('it runs in a chroot that has only a shell, basic tools and libraries', asNobody.options, () => {
  const root = rootWithTools(['sh', 'ls', 'mkdir', 'tail', 'head', 'gzip', 'chmod', 'mv', 'rm']);
  writeFiles({ 'tmp/': '', 'app/': '' }, root);
  fs.copyFileSync(file, path.join(root, 'app/shop'));
  const code = "[fs.readFileSync('/app/data.txt') + '', String(cp.execFileSync('node', ['/app/child.js']))]";
  const { stdout, stderr } = spawnSync('/usr/sbin/chroot', [root, '/app/shop', code], { env: {}, encoding: 'utf8' });
  assert.deepEqual([stdout, stderr], ['["packed","dep@1.0.0\\n"]\n', '']);
});

test('it is still an archive: signed, trained, inspected and extracted', needs('unzip'), async () => {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const keys = writeFiles({ 'key.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }) });
  const args = ['--train', '--sign', path.join(keys, 'key.pem'), '--output', path.join(tempFolder(), 'shop')];
  const { output: program, training } = standalone(folder, args);
  assert.equal(training.node, process.version);
  assert.deepEqual(ask(CHILDREN, {}, program), FROM_CHILDREN);
  assert.equal((await verify(program, { key: publicKey.export({ type: 'spki', format: 'pem' }) })).signature, 'valid');
  assert.deepEqual(
    (await inspect(program)).packages.map(({ name }) => name),
    ['dep'],
  );
  assert.equal((await which(program, 'dep')).length, 1);

  const bill = JSON.parse(spawnSync('unzip', ['-p', program, 'META-INF/sbom/application.cdx.json']).stdout);
  const { version, hashes } = bill.components.find(({ name }) => name === 'node');
  assert.deepEqual(
    [version, hashes[0].content],
    [process.versions.node, createHash('sha256').update(fs.readFileSync(process.execPath)).digest('hex')],
  );
  const { destination, entry } = await extract(program, { destination: tempFolder() });
  assert.match(fs.readFileSync(path.join(destination, '.bootpack/runtime/LICENSE'), 'utf8'), /^Node\.js is licensed/);
  const node = { binary: path.join(destination, '.bootpack/runtime/node') };
  assert.equal(output(path.join(destination, entry), { node, args: ["require('dep')"] }), '"dep@1.0.0"');
});

test('a runtime that does not fit is an error that says why', needs('gcc'), () => {
  const building = (args, from = folder) => cli(['build', from, '--output', path.join(tempFolder(), 'app'), ...args]);
  const refusals = [
    [['--runtime', 'node@18.20.8'], /Node v18\.20\.8, which is too old/],
    [['--runtime', '/bin/true'], /is not a Node program/],
    [['--runtime', 'absent'], /is not a file/],
    [['--runtime', process.execPath, '--platform', 'darwin-arm64'], /another platform: linux-\w+, not darwin-arm64/],
    [['--runtime', process.execPath, '--platform', `linux-${process.arch}-musl`], /another platform/],
    [['--standalone', '--platform', 'linux-x64-musl'], /npm has no Node for linux-x64-musl/],
    ...['linux-riscv64', 'linux-ia32', 'freebsd-x64', 'aix-ppc64', 'win32-arm'].map((platform) => [
      ['--runtime', 'node@24', '--platform', platform],
      /npm has no Node for .*\n.*--runtime FILE/,
    ]),
  ];
  for (const [args, reason] of refusals) assertFailure(building(args), 'BOOTPACK_BAD_RUNTIME', reason);
  assertFailure(building(['--standalone', '--layout', 'plugin']), 'BOOTPACK_USAGE');

  const withAddon = project({
    'index.js': '',
    ...dependency('old', {}, { 'addon.c': 'void node_register_module_v93(void) {}' }),
  });
  spawnSync('gcc', ['-shared', '-o', 'addon.node', 'addon.c'], { cwd: path.join(withAddon, 'node_modules/old') });
  assertFailure(
    building(['--standalone'], withAddon),
    'BOOTPACK_BAD_RUNTIME',
    /old has the addon addon\.node for Node ABI 93/,
  );
});
