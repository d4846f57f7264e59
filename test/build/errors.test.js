import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from '../../dist/index.cjs';
import { dependency, link, listTree, project, seeded, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, CLI, cli, output, run, start } from '../support/running.js';
import { asNobody, onMounts } from '../support/system.js';

const app = { 'index.js': "console.log('ran')" };
const settings = (bootpack) => project(app, { bootpack });
const withJson = (text) => writeFiles({ ...app, 'package.json': text });

const FAILURES = {
  'no package.json': [
    () => writeFiles(app),
    'BOOTPACK_NO_PACKAGE_JSON',
    /no package\.json in/,
    /boot-pack build PROJECT/,
  ],
  'an uninstalled dependency': [
    () => project(app, { dependencies: { express: '5' } }),
    'BOOTPACK_MISSING_DEPENDENCY',
    /express is a dependency of app@1\.0\.0 but is not installed/,
    /npm install/,
  ],
  'no Start-Module': [
    () => project({}, { main: 'dist/main.js' }),
    'BOOTPACK_NO_START_MODULE',
    /dist\/main\.js/,
    /--start-module/,
  ],
  'a named Start-Module that is missing': [
    () => settings({ startModule: 'gone.js' }),
    'BOOTPACK_NO_START_MODULE',
    /gone\.js does not exist/,
  ],
  'an excluded Start-Module': [
    () => settings({ exclude: '*.js' }),
    'BOOTPACK_NO_START_MODULE',
    /left out/,
    /bootpack\.exclude/,
  ],
  'several bins': [
    () => project({ 'a.js': '', 'b.js': '' }, { bin: { one: 'a.js', two: 'b.js' } }),
    'BOOTPACK_AMBIGUOUS_START_MODULE',
    /one \(a\.js\), two \(b\.js\)/,
    /--start-module/,
  ],
  'a trailing comma': [
    () => withJson('{\r\n  "name": "a",\r\n  "main": "index.js",\r\n}'),
    'BOOTPACK_BAD_PACKAGE_JSON',
    /line 4/,
  ],
  'a bare word': [() => withJson('{\n\n  "name": app\n}'), 'BOOTPACK_BAD_PACKAGE_JSON', /line 3, column 11/],
  'a legacy code page': [
    () => withJson(Buffer.from('{\n"name": "caf\xe9"}', 'latin1')),
    'BOOTPACK_BAD_PACKAGE_JSON',
    /not UTF-8 at line 2/,
  ],
  'a misspelt setting': [
    () => settings({ requireUnpack: [] }),
    'BOOTPACK_UNKNOWN_SETTING',
    /did you mean "requiresUnpack"/,
  ],
  'a misspelt inner setting': [
    () => settings({ plugin: { Requires: {} } }),
    'BOOTPACK_UNKNOWN_SETTING',
    /bootpack\.plugin\.Requires.*did you mean "requires"/,
  ],
  'a setting of the wrong type': [
    () => settings({ include: [1] }),
    'BOOTPACK_BAD_SETTING',
    /bootpack\.include\[0\] must be text/,
  ],
  'a flag that runs something else': [() => settings({ nodeOptions: '-e 1' }), 'BOOTPACK_BAD_SETTING', /nodeOptions/],
  'a preload that is not packed': [() => settings({ preload: 'absent' }), 'BOOTPACK_MISSING_PRELOAD', /absent/],
  'an unknown platform': [() => settings({ platforms: 'linux/amd64' }), 'BOOTPACK_BAD_PLATFORM', /linux-x64/],
  'a name with a backslash': [() => project({ ...app, 'a\\b': '' }), 'BOOTPACK_BAD_FILE_NAME', /bootpack\.exclude/],
  'an output over a source file': [
    () => settings({ output: 'index.js' }),
    'BOOTPACK_BAD_OUTPUT',
    /would overwrite a source file/,
  ],
  'an output over a source file, through a link': [
    () => project({ ...app, out: link('index.js') }, { bootpack: { output: 'out' } }),
    'BOOTPACK_BAD_OUTPUT',
  ],
  'an output that is a folder': [
    () => project({ ...app, 'dist/': '' }, { bootpack: { output: 'dist' } }),
    'BOOTPACK_BAD_OUTPUT',
    /is a folder/,
  ],
  'an output below a file': [() => settings({ output: 'index.js/app.zip' }), 'BOOTPACK_BAD_OUTPUT', /below a file/],
};

for (const [name, [layOut, code, ...patterns]] of Object.entries(FAILURES)) {
  test(`${name} gives one clear error, and changes nothing`, () => {
    const cwd = writeFiles({ 'app.bootpack.zip': 'the previous archive' }, layOut());
    const before = snapshot(cwd);
    assertFailure(cli(['build'], { cwd }), code, ...patterns);
    assert.deepEqual(snapshot(cwd), before);
  });
}

test('wrong usage exits with 2, and help with 0', () => {
  for (const args of [
    [],
    ['bild'],
    ['build', '--nonsense'],
    ['build', '--layout', 'war'],
    ['which', 'a.zip'],
    ['image', '--base', 'x'],
    ['run', 'a', 'b'],
  ]) {
    assert.equal(cli(args).status, 2, args.join(' '));
  }
  assert.match(output(CLI, { args: ['build', '--help'] }), /--requires-unpack/);
});

test('links, sockets and names that collide each get a warning, and the archive runs', async (t) => {
  const cwd = project({
    ...app,
    'README.md': '',
    'readme.md': '',
    loop: link('loop'),
    gone: link('nowhere'),
    far: link('/nowhere/at/all'),
    up: link('..'),
    'sub/top': link('..'),
  });
  execFileSync('mkfifo', [path.join(cwd, 'pipe')]);
  const server = net.createServer().listen(path.join(cwd, 'app.sock'));
  t.after(() => server.close());
  const { status, stderr } = cli(['build'], { cwd });
  assert.equal(status, 0);
  for (const pattern of [
    /link loop is dangling, or part of a cycle/,
    /link gone is dangling/,
    /link far is left out/,
    /up is left out.*cycle/,
    /pipe is left out/,
    /app\.sock is left out/,
    /README\.md and readme\.md/,
  ]) {
    assert.match(stderr, pattern);
  }
  assert.equal(output(path.join(cwd, 'app.bootpack.zip')), 'ran');
});

test("a link out of the project gets a note, and a package's missing dependency a warning", async () => {
  const files = {
    ...app,
    shared: link(writeFiles({ 'a.txt': '' })),
    ...dependency('dep', { dependencies: { gone: '1' } }),
  };
  const { notes, warnings } = await build({ project: project(files) });
  assert.match(notes.join('\n'), /shared is a link out of its project, so a copy/);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    ['BOOTPACK_MISSING_DEPENDENCY'],
  );
  assert.match(warnings[0].message, /gone \(for dep/);
});

test('an unreadable file or folder is named', asNobody.options, () => {
  for (const name of ['locked.txt', 'locked/']) {
    const cwd = project({ ...app, [name]: 'x' });
    fs.chmodSync(cwd, 0o777);
    fs.chmodSync(path.join(cwd, name), 0);
    assertFailure(
      run(asNobody.cli(), { cwd, args: ['build'], uid: asNobody.uid }),
      'BOOTPACK_UNREADABLE_FILE',
      /locked.*EACCES/,
    );
    assert.equal(fs.existsSync(path.join(cwd, 'app.bootpack.zip')), false);
  }
});

const bulky = () =>
  project({ ...app, ...dependency('dep'), 'zz-log.txt': 'first', 'zz-large.bin': seeded(1).bytes(300_000) });

test('a file that grows, shrinks or vanishes during the build stops it', async () => {
  for (const name of ['zz-log.txt', 'zz-large.bin']) {
    for (const change of [
      (file) => fs.appendFileSync(file, 'more'),
      (file) => fs.truncateSync(file, 1),
      (file) => fs.rmSync(file, { force: true }),
    ]) {
      const folder = bulky();
      await assert.rejects(build({ project: folder, onProgress: () => change(path.join(folder, name)) }), {
        code: 'BOOTPACK_FILE_CHANGED',
        message: new RegExp(name),
      });
      assert.equal(fs.existsSync(path.join(folder, 'app.bootpack.zip')), false);
    }
  }
});

test('an aborted build leaves no descriptor open', { skip: !fs.existsSync('/proc/self/fd') }, async () => {
  const folder = project({
    ...app,
    ...dependency('dep', {}, { noise: Buffer.concat(Array(20).fill(seeded(1).bytes(1 << 20))) }),
  });
  const open = fs.readdirSync('/proc/self/fd').length;
  const controller = new AbortController();
  await assert.rejects(build({ project: folder, signal: controller.signal, onProgress: () => controller.abort() }), {
    name: 'AbortError',
  });
  await build({ project: folder });
  assert.equal(fs.readdirSync('/proc/self/fd').length, open);
});

test('an interrupted build leaves a whole archive and no stray file', async (t) => {
  const cwd = project({ ...app, noise: Buffer.concat(Array(40).fill(seeded(1).bytes(1 << 20))) });
  await build({ project: cwd });
  const before = listTree(cwd);
  for (const [signal, delay] of [
    ['SIGINT', 250],
    ['SIGTERM', 500],
    ['SIGKILL', 400],
  ]) {
    const building = start(t, CLI, { cwd, args: ['build'] });
    await sleep(delay);
    building.child.kill(signal);
    await building.ended;
    assert.equal(cli(['verify', 'app.bootpack.zip'], { cwd }).status, 0);
    if (signal !== 'SIGKILL') assert.deepEqual(listTree(cwd), before);
  }
  // What a build leaves if it is killed in the instant before its rename.
  fs.writeFileSync(path.join(cwd, '.boot-pack-4194303-abc.tmp'), 'half');
  assert.equal((await build({ project: cwd })).files, 3);
  assert.deepEqual(listTree(cwd), before);
});

test('a full disk is named, and leaves nothing behind', onMounts.options, () => {
  const disk = tempFolder();
  const result = onMounts.run(
    { [disk]: 'size=64k' },
    `node ${CLI} build ${bulky()} -o ${disk}/app.zip; status=$?; ls -A ${disk}; exit $status`,
  );
  assertFailure(result, 'BOOTPACK_CANNOT_WRITE', /disk is full/);
  assert.equal(result.stdout, '');
});
