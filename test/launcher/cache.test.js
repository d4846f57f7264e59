import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { CASES } from '../support/corpus.js';
import { REPOSITORY } from '../support/installs.js';
import {
  dependency,
  executable,
  filesIn,
  listTree,
  overwrite,
  project,
  seeded,
  tempFolder,
  writeFiles,
} from '../support/projects.js';
import { assertFailure, cli, needs, output, packHomeless, run, start, testOnEachNode } from '../support/running.js';
import { asNobody, onMounts } from '../support/system.js';

const random = seeded(5);
const assets = Object.fromEntries(
  Array.from({ length: 150 }, (_, i) => [`assets/${i % 7}/${i}.bin`, random.bytes(20_000)]),
);
// The path goes down a pipe, where the launcher cannot see it.
const needy = await packHomeless(
  project(
    {
      'index.js': `
        const sum = require('child_process').execSync('read d; cat "$d"/assets/*/* "$d"/node_modules/data/* | cksum', { input: __dirname + '\\n', encoding: 'utf8' });
        console.log(JSON.stringify([sum, __dirname]));
        if (process.argv[2]) process.stdin.resume();`,
      'private.txt': 'stays packed',
      ...assets,
      ...dependency('data'),
      ...dependency('other'),
    },
    { bootpack: { requiresUnpack: ['assets/**', 'node_modules/data/index.js'] } },
  ),
);
const runNeedy = (options) => JSON.parse(output(needy, options));
const [SUM] = runNeedy();
const newCache = () => ({ BOOTPACK_CACHE: path.join(tempFolder(), 'cache') });

test('requiresUnpack writes what it matches, in a private cache, and the next run reuses it', () => {
  const home = tempFolder();
  const [, root] = runNeedy({ home });
  assert.ok(root.startsWith(path.join(home, process.platform === 'darwin' ? 'Library/Caches' : '', 'boot-pack')));
  assert.deepEqual(
    filesIn(root),
    [...Object.keys(assets), 'node_modules/data/index.js', 'node_modules/data/package.json'].sort(),
  );
  const { mode, ino, ctimeMs } = fs.statSync(path.join(root, 'assets/0/0.bin'));
  assert.deepEqual([mode & 0o777, fs.statSync(path.join(root, '../..')).mode & 0o777], [0o644, 0o700]);
  runNeedy({ home });
  assert.deepEqual((({ ino, ctimeMs }) => [ino, ctimeMs])(fs.statSync(path.join(root, 'assets/0/0.bin'))), [
    ino,
    ctimeMs,
  ]);
});

testOnEachNode('twenty processes that start at once on a cold cache all succeed', async (node, t) => {
  const env = newCache();
  const apps = Array.from({ length: 20 }, () => start(t, needy, { node, env, direct: true }));
  for (const app of apps) {
    assert.deepEqual([JSON.parse(await app.nextLine())[0], await app.ended], [SUM, { status: 0, stderr: '' }]);
  }
});

test('SIGKILL in the middle of unpacking leaves nothing that a later run trusts', async (t) => {
  for (const atLeast of [1, 20, 60, 120]) {
    const env = newCache();
    const app = start(t, needy, { env, direct: true, args: ['stay'] });
    const written = () => (fs.existsSync(env.BOOTPACK_CACHE) ? filesIn(env.BOOTPACK_CACHE).length : 0);
    while (written() < atLeast) await sleep(1);
    app.child.kill('SIGKILL');
    await app.ended;
    assert.equal(runNeedy({ env })[0], SUM);
  }
});

test('missing, truncated, edited and swapped files are restored', () => {
  const env = newCache();
  const [, root] = runNeedy({ env });
  const at = (name) => path.join(root, 'assets', name);
  const victim = writeFiles({ '3.bin': 'not ours', '4.bin': 'not ours' });
  fs.rmSync(at('0'), { recursive: true });
  overwrite(at('1/1.bin'), 'short');
  overwrite(at('2/2.bin'), Buffer.alloc(20_000));
  for (const [name, target] of [
    ['3/3.bin', `${victim}/3.bin`],
    ['4', victim],
  ]) {
    fs.rmSync(at(name), { recursive: true });
    fs.symlinkSync(target, at(name));
  }
  assert.equal(runNeedy({ env })[0], SUM);
  assert.deepEqual(
    filesIn(victim).map((name) => fs.readFileSync(path.join(victim, name), 'utf8')),
    ['not ours', 'not ours'],
  );
});

test('a program that a cleaner removes under a running app is restored', async () => {
  const script = `
    const cp = require('child_process');
    const run = () => cp.execFileSync(__dirname + '/tool.sh', { encoding: 'utf8' }).trim();
    console.log(run(), cp.execSync('rm -r "$BOOTPACK_CACHE"').length, run());`;
  const archive = await packHomeless(
    project({ 'index.js': script, 'tool.sh': executable('#!/bin/sh\ncat "${0%/*}/word"'), word: 'ran' }),
  );
  assert.equal(output(archive, { env: newCache() }), 'ran 0 ran');
});

function assertNotTrusted(plant, reason) {
  const [{ BOOTPACK_CACHE }, home] = [newCache(), tempFolder()];
  const planted = plant(BOOTPACK_CACHE);
  const { status, stdout, stderr } = run(needy, { home, env: { BOOTPACK_CACHE } });
  assert.deepEqual([status, JSON.parse(stdout)[0], listTree(planted)], [0, SUM, []]);
  assert.match(stderr, new RegExp(`^warning: BOOTPACK_CACHE .* is not used: ${reason}`));

  // Planted at both of the usual places, it is passed over in silence.
  const TMPDIR = tempFolder();
  const usual = [
    path.join(writeFiles({ '.cache/': '' }), '.cache/boot-pack'),
    path.join(TMPDIR, `boot-pack-${process.getuid()}`),
  ].map((place) => [place, plant(place)]);
  assert.equal(runNeedy({ env: { TMPDIR, HOME: path.resolve(usual[0][0], '../..') } })[0], SUM);
  assert.deepEqual(
    usual.flatMap(([, folder]) => listTree(folder)),
    [],
  );
}

const folderWith = (change) => (place) => (fs.mkdirSync(place), change(place), place);

test('a cache that others can write to, or a link in its place, is never trusted', () => {
  assertNotTrusted(
    folderWith((place) => fs.chmodSync(place, 0o777)),
    'other users can write',
  );
  assertNotTrusted((place) => (fs.symlinkSync(tempFolder(), place), fs.realpathSync(place)), 'it is a symbolic link');
});

test('a cache that another user owns is never trusted', asNobody.options, () => {
  assertNotTrusted(
    folderWith((place) => fs.chownSync(place, asNobody.uid, asNobody.uid)),
    'another user owns',
  );
});

test("a link in place of an archive's own folder is not written through", () => {
  const env = newCache();
  const [home, victim] = [path.dirname(runNeedy({ env })[1]), tempFolder()];
  fs.rmSync(home, { recursive: true });
  fs.symlinkSync(victim, home);
  assertFailure(run(needy, { env }), 'BOOTPACK_NO_CACHE', /not trusted: it is a symbolic link/);
  assert.deepEqual(listTree(victim), []);
});

test('with no HOME, or an absent one, a private temporary folder serves', () => {
  for (const HOME of [undefined, path.join(tempFolder(), 'absent')]) {
    const TMPDIR = tempFolder();
    assert.ok(runNeedy({ env: { HOME, TMPDIR } })[1].startsWith(`${TMPDIR}/boot-pack-${process.getuid()}/`));
  }
});

test('by default the cache has no dot folder and no glob character in its path', () => {
  const [odd, plain] = [writeFiles({ 'Jo (work)/': '', '.tmp/': '' }), tempFolder()];
  const usual = `/boot-pack-${process.getuid()}/`;
  for (const [env, expected] of [
    [{ XDG_CACHE_HOME: plain }, `${plain}/boot-pack/`],
    [{ XDG_CACHE_HOME: `${odd}/Jo (work)`, TMPDIR: plain }, plain + usual],
    [{ TMPDIR: `${odd}/.tmp` }, fs.realpathSync('/var/tmp') + usual],
    [{ TMPDIR: undefined }, fs.realpathSync('/var/tmp') + usual],
  ]) {
    const [, root] = runNeedy({ env });
    assert.equal(root.slice(0, expected.length), expected);
  }
});

test('a temporary folder on a noexec mount is passed over', onMounts.options, () => {
  const [HOME, TMPDIR] = [tempFolder(), tempFolder()];
  const { stdout } = onMounts.run({ [TMPDIR]: 'noexec' }, needy, { env: { HOME, TMPDIR } });
  assert.ok(JSON.parse(stdout)[1].startsWith(`${HOME}/.cache/boot-pack/`));
});

test('cache list and cache clean find what a released archive left in its own default place', () => {
  const [HOME, TMPDIR] = [tempFolder(), tempFolder()];
  const env = { HOME, TMPDIR, BOOTPACK_CACHE: undefined, XDG_CACHE_HOME: undefined };
  const released = path.join(tempFolder(), 'released.zip');
  fs.copyFileSync(path.join(REPOSITORY, 'fixtures/released/format-1.zip'), released);
  output(released, { env });
  runNeedy({ env });
  const { stdout } = cli(['cache', 'list'], { env });
  assert.match(stdout, new RegExp(`: 2 folders[^]*${HOME}/\\.cache/boot-pack/[0-9a-f]{32} `));
  cli(['cache', 'clean'], { env });
  assert.deepEqual([filesIn(HOME), filesIn(TMPDIR)], [[], []]);
});

const layOutCase = (name) => CASES.find((each) => each.name === name).layOut();

test(
  'on read-only disks, an app that needs no real files runs, and one that does is told about BOOTPACK_CACHE',
  onMounts.options,
  async () => {
    const [home, TMPDIR] = [tempFolder(), tempFolder()];
    assert.match(
      onMounts.run({ [home]: 'ro' }, needy, { home, env: { TMPDIR } }).stdout,
      new RegExp(`"${TMPDIR}/boot-pack-`),
    );
    assertFailure(onMounts.run({ [home]: 'ro' }, needy, { home }), 'BOOTPACK_NO_CACHE', /Set BOOTPACK_CACHE/);
    for (const name of ['child-process-fork', 'worker-threads-from-files', 'dirname-assets']) {
      const [archive, env] = [await packHomeless(layOutCase(name)), { BOOTPACK_HOME: 'false' }];
      const { stdout, stderr } = onMounts.run({ [home]: 'ro' }, `node ${archive}`, { home, env });
      assert.deepEqual({ stdout: stdout.trimEnd(), stderr }, { stdout: output(archive, { env }), stderr: '' });
    }
  },
);

test('a full disk and a noexec mount are named as the cause', onMounts.options, async () => {
  const home = tempFolder();
  assertFailure(
    onMounts.run({ [home]: 'size=200k' }, needy, { home }),
    'BOOTPACK_DISK_FULL',
    /disk is full/,
    /BOOTPACK_CACHE/,
  );
  const tool = await packHomeless(
    project({
      'index.js': "require('child_process').execFileSync(__dirname + '/tool.sh')",
      'tool.sh': executable('#!/bin/sh\n'),
    }),
  );
  for (const archive of [tool, await packHomeless(layOutCase('native-addon'))]) {
    assert.match(onMounts.run({ [home]: 'noexec' }, archive, { home }).stderr, /is on a noexec mount/);
  }
});

testOnEachNode('an addon for another platform says so', async (node) => {
  const machO = Buffer.concat([Buffer.from('cffaedfe0c000001', 'hex'), Buffer.alloc(200)]);
  const archive = await packHomeless(
    project({
      'index.js': "require('./a.node')",
      'a.node': process.platform === 'darwin' ? Buffer.from('7f454c46'.padEnd(400, '0'), 'hex') : machO,
    }),
  );
  assert.match(
    run(archive, { node }).stderr,
    /This addon was built for (darwin-arm64|linux), and this machine is .*--platform/,
  );
});

test('cache clean spares what a running app uses, and files that boot-pack did not write', async (t) => {
  const env = newCache();
  const app = start(t, needy, { env, args: ['stay'] });
  const [, root] = JSON.parse(await app.nextLine());
  const foreign = [
    'notes.txt',
    `${'a'.repeat(32)}/data`,
    `${path.relative(env.BOOTPACK_CACHE, root)}/assets/0/mine.txt`,
  ].sort();
  writeFiles(Object.fromEntries(foreign.map((name) => [name, 'mine'])), env.BOOTPACK_CACHE);
  const before = filesIn(env.BOOTPACK_CACHE);
  assert.match(cli(['cache', 'list'], { env }).stdout, /1 folder, 3\.0 MB\n.*in use/);
  assert.match(cli(['cache', 'clean'], { env }).stdout, /Kept: 1 folder/);
  assert.deepEqual(filesIn(env.BOOTPACK_CACHE), before);

  app.child.kill('SIGKILL');
  await app.ended;
  assert.equal(JSON.parse(cli(['cache', 'clean', '--json'], { env }).stdout).removed.length, 1);
  assert.deepEqual(filesIn(env.BOOTPACK_CACHE), foreign);
});

test('entries that have not been used for a month are cleared by later runs, unless an app still runs on them', async (t) => {
  const env = newCache();
  const app = start(t, needy, { env, args: ['stay'] });
  const home = path.dirname(JSON.parse(await app.nextLine())[1]);
  const longAgo = Date.now() / 1000 - 31 * 24 * 3600;
  const runAnother = async (text) =>
    output(await packHomeless(project({ 'index.js': '', text }, { bootpack: { requiresUnpack: 'text' } })), { env });
  fs.utimesSync(path.join(home, 'used'), longAgo, longAgo);
  await runAnother('one');
  assert.ok(fs.existsSync(home));
  app.child.kill();
  await app.ended;
  await runAnother('two');
  assert.equal(fs.existsSync(home), false);
});

testOnEachNode('the start-up cache is written by the second run, and damage to it harms nothing', async (node) => {
  const archive = await packHomeless(
    project({
      'index.js': "import('./module.mjs').then((m) => console.log(m.default, require('dep')))",
      'module.mjs': "export default 'module'",
      ...dependency('dep'),
    }),
  );
  const env = newCache();
  const stores = () =>
    filesIn(env.BOOTPACK_CACHE)
      .filter((name) => name.includes('/start-'))
      .map((name) => path.join(env.BOOTPACK_CACHE, name));
  const assertRuns = () => assert.equal(output(archive, { node, env }), 'module dep@1.0.0');
  assertRuns();
  assert.equal(stores().length, 0);
  assertRuns();
  const [store] = stores();
  const good = fs.readFileSync(store);
  for (let at = 3; at < good.length; at += Math.ceil(good.length / 12)) {
    overwrite(store, Buffer.from(good).fill(0x41, at, Math.min(good.length, at + 200)));
    assertRuns();
  }
  overwrite(store, good.subarray(0, 5));
  assertRuns();
});

test('an addon for another Node ABI says so', needs('cc'), async () => {
  const source = `
    struct module { int version; unsigned flags; void *handle; const char *file; void *init, *context_init; const char *name; void *data, *link; };
    void node_module_register(void *);
    static struct module old = { .version = 57, .file = "old.c", .name = "old" };
    __attribute__((constructor)) static void announce(void) { node_module_register(&old); }`;
  const folder = project({ 'index.js': "require('./old.node')", 'old.c': source });
  execFileSync('cc', ['-shared', '-fPIC', '-o', 'old.node', 'old.c'], { cwd: folder });
  assert.match(run(await packHomeless(folder)).stderr, /NODE_MODULE_VERSION 57[^]*built for another Node ABI/);
});

test("under sudo, the caller's HOME is not used", asNobody.options, () => {
  const [HOME, TMPDIR] = [tempFolder(), tempFolder()];
  fs.chownSync(HOME, asNobody.uid, asNobody.uid);
  assert.ok(runNeedy({ env: { HOME, TMPDIR } })[1].startsWith(TMPDIR));
});
