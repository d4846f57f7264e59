// Where an app lives, and what it reads and writes there. docs/services.md has the rules.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build, inspect } from '../../dist/index.cjs';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { dependency, executable, filesIn, project, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cleanPlace, cli, output, run, testOnEachNode } from '../support/running.js';
import { asNobody, onMounts } from '../support/system.js';

const FILES = {
  'public/page.html': 'packed page',
  'public/settings.js': 'packed settings',
  'config/default.json': '{ "from": "archive" }',
  'data/log.txt': 'packed;',
  'uploads/': '',
  'lib/code.js': "module.exports = 'packed code'",
  'lib/job.js': `
    const seen = ['data/log.txt', __dirname + '/../public/page.html'].map((file) => require('fs').readFileSync(file, 'utf8'));
    require('fs').appendFileSync(__dirname + '/../data/log.txt', process.send ? 'child;' : 'worker;');
    if (process.send) process.send(seen, () => process.disconnect());
    else require('worker_threads').parentPort.postMessage(seen);`,
  'tools/show.sh': executable('#!/bin/sh\ncat "${0%/*}/../public/page.html"'),
  ...dependency('dep', { bin: 'run.sh' }, { 'run.sh': executable('#!/bin/sh\ncat "${0%/*}/word"'), word: 'from dep' }),
};
const service = await packService(FILES);
const hasHome = (deployment, options) => deployment.ask('__dirname', options) === deployment.folder;
const ownFiles = ({ folder }) => filesIn(folder).filter((name) => !/^(\.bootpack\/|app\.bootpack\.zip$)/.test(name));

test("a service's home is its archive's folder, if that is its own", async () => {
  const besides = { '.env': '', '.env.local': '', 'bootpack.properties': '', 'old.zip': fs.readFileSync(service) };
  const own = deploy(service, writeFiles(besides));
  assert.ok(hasHome(own));
  // Once it is marked, it may hold anything.
  writeFiles({ 'notes.txt': '' }, own.folder);
  assert.ok(hasHome(own));

  const older = { 'package.json': { name: 'app', version: '1.0.0' }, 'server.js': 'an older release' };
  for (const files of [{ 'notes.txt': '' }, { 'photos.zip': 'PK' }, older]) {
    const crowded = deploy(service, writeFiles(files));
    const before = snapshot(crowded.folder);
    assert.equal(hasHome(crowded), false);
    const refusal = crowded.ask("fs.promises.writeFile(__dirname + '/a', '').catch((error) => error.message)");
    assert.match(refusal, /^EROFS: .*also holds .*BOOTPACK_HOME/);
    assert.deepEqual(snapshot(crowded.folder), before);
  }

  const another = await packService({}, { name: 'another' });
  fs.copyFileSync(another, own.at('another.zip'));
  assert.notEqual(JSON.parse(output(own.at('another.zip'), { args: ['__dirname'] })), own.folder);
  const renamed = run(own.release(another).archive, { args: ['0'] });
  assert.match(renamed.stderr, /is the home of app, and this app is named another.*BOOTPACK_HOME_IGNORED/);
});

test("the file that takes the app's output does not count against its folder", () => {
  const { folder, at } = deploy(service);
  spawnSync('sh', ['-c', 'node app.bootpack.zip __dirname > app.log'], cleanPlace({ cwd: folder }));
  assert.equal(JSON.parse(fs.readFileSync(at('app.log'), 'utf8')), folder);
});

test('a folder that others can write to is no home, and losing one is said', asNobody.options, () => {
  const changes = [
    (folder) => fs.chmodSync(folder, 0o777),
    (folder) => fs.chownSync(folder, asNobody.uid, 0),
    (folder) => (fs.chownSync(folder, 0, asNobody.uid), fs.chmodSync(folder, 0o775)),
  ];
  for (const change of changes) {
    const [fresh, marked] = [deploy(service), deploy(service)];
    assert.ok(hasHome(marked));
    [fresh.folder, marked.folder].forEach(change);
    assert.equal(hasHome(fresh), false);
    assert.match(run(marked.archive, { args: ['0'] }).stderr, /runs without its home and its data.*\n.*BOOTPACK_HOME=/);
  }
  const ofPrivateGroup = deploy(service);
  fs.chmodSync(ofPrivateGroup.folder, 0o775);
  assert.ok(hasHome(ofPrivateGroup));
});

test('an archive in its own project lives there, and the next build packs none of its records', async () => {
  for (const [json, name] of [
    [{}, 'index.js'],
    [{ type: 'module', main: 'index.cjs' }, 'index.cjs'],
  ]) {
    const folder = project({ [name]: EVALUATOR, 'data/a': 'packed', 'data/b': '' }, json);
    const { output: archive, files } = await build({ project: folder });
    writeFiles({ 'data/a': 'edited' }, folder);
    const code =
      "fs.renameSync(__dirname + '/data/b', __dirname + '/data/c'), [__dirname, read(__dirname + '/data/a'), fs.readdirSync(__dirname + '/data')]";
    assert.deepEqual(JSON.parse(output(archive, { args: [code] })), [folder, 'edited', ['a', 'c']]);
    assert.equal((await build({ project: folder })).files, files);
  }
  const folder = project({ 'index.js': EVALUATOR });
  const options = { project: folder, output: path.join(folder, 'out/app.zip') };
  output((await build(options)).output, { args: ["fs.writeFileSync(__dirname + '/upload', '')"] });
  assert.equal((await inspect((await build(options)).output)).application.files, 2);
});

test('a home can be named, taken whatever it holds, or refused; a tool has none unless it is given one', async () => {
  const where = '[__dirname, process.cwd(), process.env.INIT_CWD ?? null, process.env.BOOTPACK_HOME ?? null]';
  const crowded = deploy(service, writeFiles({ 'notes.txt': '' }));
  const [cwd, named] = [tempFolder(), path.join(tempFolder(), 'not/there/yet')];
  assert.deepEqual(crowded.ask(where, { cwd, env: { BOOTPACK_HOME: path.relative(cwd, named) } }), [
    named,
    named,
    cwd,
    null,
  ]);
  writeFiles({ 'bootpack.properties': 'loader.home=var' }, crowded.folder);
  assert.deepEqual(crowded.ask(where, { cwd }), [crowded.at('var'), crowded.at('var'), cwd, null]);
  assertFailure(run(crowded.archive, { env: { BOOTPACK_HOME: crowded.at('notes.txt') } }), 'BOOTPACK_BAD_HOME');

  const withSetting = async (home, files, json) =>
    deploy(await packService({}, { bootpack: { home }, ...json }), writeFiles(files));
  const anyway = await withSetting(true, { 'notes.txt': '' });
  assert.deepEqual(anyway.ask(where, { cwd }), [anyway.folder, cwd, null, null]);
  assert.equal(hasHome(await withSetting(false, {})), false);
  const relative = await withSetting('${PLACE:state}', {});
  assert.equal(relative.ask('__dirname', { env: { BOOTPACK_HOME: '' } }), relative.at('state'));

  const tool = await withSetting(undefined, {}, { bin: 'index.js' });
  assert.deepEqual([hasHome(tool), filesIn(tool.folder)], [false, ['app.bootpack.zip']]);
  assert.ok(hasHome(tool, { env: { BOOTPACK_HOME: tool.folder } }));
});

testOnEachNode('files on disk win and listings are merged, on every run, but code comes from the archive', (node) => {
  const home = deploy(service);
  const look = `[read('public/page.html'), read(__dirname + '/public/settings.js'), require('./config/default').from,
    codeOf(() => require('./config/local')), fs.readdirSync('config'), require('./lib/code'), read('lib/code.js'),
    require('./package.json').name, require('dep'), codeOf(() => require('extra'))]`;
  const code = ['packed code', FILES['lib/code.js'], 'app', 'dep@1.0.0', 'MODULE_NOT_FOUND'];
  const packed = ['packed page', 'packed settings', 'archive', 'MODULE_NOT_FOUND', ['default.json'], ...code];
  // The third run starts from the start-up cache.
  for (let i = 0; i < 3; i++) assert.deepEqual(home.ask(look, { node }), packed);
  assert.deepEqual(ownFiles(home), []);
  assert.deepEqual(home.ask("fs.readdirSync('.')", { node }), [
    'config',
    'data',
    'index.js',
    'lib',
    'node_modules',
    'package.json',
    'public',
    'tools',
    'uploads',
  ]);

  const overrides = {
    'public/page.html': 'own page',
    'public/settings.js': 'own settings',
    'config/default.json': { from: 'disk' },
    'config/local.js': 'module.exports = 1',
  };
  const stale = {
    'lib/code.js': 'stale',
    'package.json': { name: 'stale' },
    ...dependency('dep', { version: '0.1.0' }),
    ...dependency('extra'),
  };
  writeFiles({ ...overrides, ...stale }, home.folder);
  const overruled = /(package\.json|code\.js) is not used.*BOOTPACK_CODE_OVERRULED/;
  assert.deepEqual(home.askWarned(overruled, look, { node }), [
    'own page',
    'own settings',
    'disk',
    1,
    ['default.json', 'local.js'],
    ...code,
  ]);
  for (const name of Object.keys(overrides)) fs.rmSync(home.at(name));
  assert.deepEqual(home.askWarned(overruled, look, { node }), packed);
});

testOnEachNode('a write to code or to a package is refused, and scratch files in node_modules are not', (node) => {
  const writes = `[() => fs.writeFileSync('lib/code.js', ''), () => fs.rmSync('lib', { recursive: true }), () => fs.renameSync('lib', 'moved'),
    () => fs.appendFileSync('package.json', ''), () => fs.writeFileSync('node_modules/dep/new', ''),
    () => (fs.mkdirSync('node_modules/.cache/x', { recursive: true }), fs.readdirSync('node_modules/.cache'))].map(codeOf)`;
  assert.deepEqual(deploy(service).ask(writes, { node }), [...Array(5).fill('EROFS'), ['x']]);
});

testOnEachNode('workers and children read and write the same home', (node) => {
  const home = deploy(service);
  const code = `(async () => {
    const heardFrom = (other) => require('events').once(other, 'message').then(([seen]) => seen);
    fs.appendFileSync('data/log.txt', 'main;');
    return [await heardFrom(new (require('worker_threads').Worker)('./lib/job.js')), await heardFrom(cp.fork('lib/job.js')), read('data/log.txt')];
  })()`;
  assert.deepEqual(home.ask(code, { node }), [
    ['packed;main;', 'packed page'],
    ['packed;main;worker;', 'packed page'],
    'packed;main;worker;child;',
  ]);
  assert.deepEqual(ownFiles(home), ['data/log.txt']);
});

testOnEachNode('other programs find every folder, and what they are told of; packages stay in the cache', (node) => {
  const home = deploy(service);
  assert.deepEqual(home.ask("sh('cd uploads; echo made > file'), read('uploads/file')", { node }), 'made\n');
  assert.deepEqual(ownFiles(home), ['uploads/file']);
  const code =
    "[sh('cat public/*.html'), sh('tools/show.sh'), sh(`${__dirname}/node_modules/dep/run.sh`), sh('rm data/log.txt')]";
  assert.deepEqual(home.ask(code, { node }), ['packed page', 'packed page', 'from dep', '']);
  assert.deepEqual(home.ask("fs.readdirSync('data')", { node }), []);
  assert.ok(fs.realpathSync(home.at('node_modules/dep')).startsWith(home.place.home));
  assert.equal(home.ask("sh('node_modules/dep/run.sh')", { node, home: tempFolder() }), 'from dep');
});

testOnEachNode('a child that needs the project on disk leaves an ES module project able to start', async (node) => {
  const home = deploy(await packService({ 'main.cjs': EVALUATOR }, { type: 'module', main: 'main.cjs' }));
  for (let i = 0; i < 2; i++) {
    assert.deepEqual(home.ask("[JSON.parse(sh('cat package.json')).name, require('./package.json').type]", { node }), [
      'app',
      'module',
    ]);
  }
});

testOnEachNode('a watcher sees a packed file being written, and a socket can be bound in a packed folder', (node) => {
  const code = `(async () => {
    const { once } = require('events');
    const watchers = [fs.watch('config/default.json'), fs.watch('uploads')];
    const events = Promise.all(watchers.map((watcher) => once(watcher, 'change')));
    const polled = new Promise((done) => fs.watchFile('data/log.txt', { interval: 5 }, ({ size }) => done(size)));
    for (const file of ['config/default.json', 'uploads/new', 'data/log.txt']) fs.writeFileSync(file, 'new');
    // A poller gives no sign of its first look, which may have come after the write.
    const touching = setInterval(() => fs.utimesSync('data/log.txt', new Date(), new Date()), 20);
    const seen = [...(await events), await polled];
    clearInterval(touching);
    watchers.forEach((watcher) => watcher.close());
    fs.unwatchFile('data/log.txt');
    return seen;
  })()`;
  assert.deepEqual(deploy(service).ask(code, { node }), [['change', 'default.json'], ['rename', 'new'], 3]);
  const listen =
    "new Promise((done) => { const s = require('net').createServer().listen('uploads/s', () => s.close(() => done('bound'))); })";
  assert.equal(deploy(service).ask(listen, { node }), 'bound');
});

testOnEachNode('in a home, provided packages are found on disk with what they need, and no others', async (node) => {
  const home = deploy(
    await packService({}, { dependencies: { '@cloud/sdk': '1' }, bootpack: { provided: '@cloud/*', home: true } }),
  );
  const sdk = dependency(
    '@cloud/sdk',
    { dependencies: { helper: '1' } },
    { 'index.js': "module.exports = require('helper')" },
  );
  writeFiles({ ...sdk, ...dependency('helper'), ...dependency('other') }, home.folder);
  const code =
    "import('@cloud/sdk').then((sdk) => [sdk.default, require('@cloud/sdk'), codeOf(() => require('other'))])";
  assert.deepEqual(home.ask(code, { node }), ['helper@1.0.0', 'helper@1.0.0', 'MODULE_NOT_FOUND']);
});

test('a workspace member that starts in its home moves to its own folder, and finds the .env beside the archive', async () => {
  const root = writeFiles({
    'package.json': { workspaces: ['apps/*'] },
    'apps/shop/package.json': { name: 'shop', dependencies: { dep: '1' } },
    'apps/shop/index.js': EVALUATOR,
    'apps/shop/public/a': 'packed',
    ...dependency('dep'),
  });
  const { output: archive } = await build({ project: path.join(root, 'apps/shop') });
  assert.equal(
    JSON.parse(output(archive, { args: ["require.resolve('dep')"] })),
    path.join(root, 'node_modules/dep/index.js'),
  );
  const home = deploy(archive, writeFiles({ '.env': 'A=1' }));
  assert.deepEqual(home.ask("[process.cwd(), process.env.INIT_CWD, read('public/a'), read('.env')]"), [
    home.at('apps/shop'),
    home.folder,
    'packed',
    'A=1',
  ]);
  const cwd = tempFolder();
  assert.equal(home.ask('process.cwd()', { cwd }), cwd);
});

test('a read-only home serves an app that writes nothing, and a volume in it takes writes', onMounts.options, () => {
  const { folder, at, place } = deploy(service, writeFiles({ 'data/': '' }));
  const code = `[read('public/page.html'), fs.mkdirSync('uploads', { recursive: true }), sh('tools/show.sh'), sh('node_modules/dep/run.sh'),
    codeOf(() => fs.appendFileSync('data/log.txt', 'more')), read('data/log.txt'), codeOf(() => fs.unlinkSync('public/page.html')),
    (() => { try { fs.writeFileSync('uploads/a', ''); } catch (error) { return error.message; } })()]`;
  const script = `mount --bind -o ro ${folder} ${folder} && mount -t tmpfs tmpfs ${at('data')} && node ${at('app.bootpack.zip')} "$CODE"`;
  const { stdout, stderr } = onMounts.run({}, script, { ...place, env: { CODE: code, BOOTPACK_HOME: folder } });
  assert.equal(stderr, '');
  const answers = JSON.parse(stdout);
  assert.match(
    answers.pop(),
    /^EROFS: read-only file system, open 'uploads\/a' \(the home .* is read-only: set BOOTPACK_HOME/,
  );
  assert.deepEqual(answers, ['packed page', null, 'packed page', 'from dep', 'done', 'packed;more', 'EROFS']);
});

test(
  "a folder of root's is a read-only home to others, but none where requiresUnpack needs real files",
  asNobody.options,
  async () => {
    const asOther = { uid: asNobody.uid, home: tempFolder() };
    fs.chownSync(asOther.home, asNobody.uid, asNobody.uid);
    assert.deepEqual(
      deploy(service).ask("[read('data/log.txt'), codeOf(() => fs.writeFileSync('data/a', ''))]", asOther),
      ['packed;', 'EACCES'],
    );
    const needy = deploy(await packService(FILES, { bootpack: { requiresUnpack: 'data' } }));
    assert.equal(needy.ask("sh('read d; cat $d/data/log.txt', { input: __dirname + '\\n' })", asOther), 'packed;');
  },
);

test('cache clean leaves a home alone', () => {
  const home = deploy(service);
  const env = { BOOTPACK_CACHE: home.at('cache'), BOOTPACK_HOME: home.folder };
  assert.equal(home.ask("fs.writeFileSync('uploads/a', 'kept'), sh('node_modules/dep/run.sh')", { env }), 'from dep');
  assert.equal(JSON.parse(cli(['cache', 'clean', '--json'], { env }).stdout).removed.length, 1);
  assert.deepEqual(home.ask("[read('uploads/a'), sh('node_modules/dep/run.sh')]", { env }), ['kept', 'from dep']);
});
