// What docs/differences.md says, and the ways round that it names, where no other test shows it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { dependency, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, pack, run, testOnEachNode } from '../support/running.js';

const folder = project(
  {
    'index.js': EVALUATOR,
    'job.js': "console.log(require('dep'));",
    'data/a.txt': 'packed',
    'to-data': link('data'),
    'checks/one.test.js': "require('node:test')('passes', () => {});",
    ...dependency('dep'),
    ...dependency('unused'),
    ...dependency('vague', { type: 'module', main: 'index' }, { 'index.js': 'export default 1;' }),
  },
  { imports: { '#outside': 'outside' }, bootpack: { provided: ['outside'] } },
);
fs.chmodSync(path.join(folder, 'data/a.txt'), 0o600);
fs.linkSync(path.join(folder, 'data/a.txt'), path.join(folder, 'data/same.txt'));
const archive = await pack(folder);

const HOMELESS = { BOOTPACK_HOME: 'false' };
const UNPACKED = { BOOTPACK_MODE: 'unpacked' };
const ask = (code, options) => deploy(archive).ask(code, options);
const askHomeless = (code, { env, ...options }) => ask(code, { ...options, env: { ...HOMELESS, ...env } });

testOnEachNode('a link from outside, a pipe and a bare descriptor lead only to what is on disk', (node) => {
  const home = deploy(archive);
  const outside = path.join(writeFiles({ home: link(home.folder) }), 'home');
  const code = `
    const file = __dirname + '/data/a.txt';
    const look = () => [
      codeOf(() => read('${outside}/data/a.txt')),
      sh('read name; cat "$name" 2>/dev/null || echo none', { input: file + '\\n' }),
      read('/dev/fd/' + fs.openSync(file)),
    ];
    [look(), process.bootpack.unpack(file) && look()]`;
  assert.deepEqual(home.ask(code, { node }), [
    ['ENOENT', 'none', ''],
    ['packed', 'packed', 'packed'],
  ]);
});

testOnEachNode('modes are plain, times are one, hard links are copies, and errors name the direct path', (node) => {
  const code = `
    const [a, same, job] = ['data/a.txt', 'data/same.txt', 'job.js'].map((name) => fs.statSync(name));
    let named;
    try { fs.writeFileSync('to-data/absent/b.txt', ''); } catch (error) { named = error.path.replace(__dirname, ''); }
    [a.mode & 0o777, a.nlink, a.ino === same.ino, a.mtimeMs === job.mtimeMs, named]`;
  assert.deepEqual(ask(code, { node }), [0o644, 1, false, true, '/data/absent/b.txt']);
});

testOnEachNode("a packed file's Blob keeps its content when the file is changed", (node) => {
  const code = "fs.openAsBlob('data/a.txt').then((blob) => (fs.writeFileSync('data/a.txt', 'new'), blob.text()))";
  assert.equal(ask(code, { node }), 'packed');
});

testOnEachNode('a watcher sees a packed file being copied out, though nothing in it changes', (node) => {
  const code = `new Promise((done) => {
    const watcher = fs.watch('data', (_event, name) => name === 'a.txt' && done((watcher.close(), read('data/a.txt'))));
    fs.closeSync(fs.openSync('data/a.txt', 'r+'));
  })`;
  assert.equal(ask(code, { node }), 'packed');
});

test('on Linux a packed name is found only in its own case', { skip: process.platform !== 'linux' }, () => {
  assert.deepEqual(ask("['data/a.txt', 'data/A.txt', 'Data/a.txt'].map(fs.existsSync)"), [true, false, false]);
});

testOnEachNode('a copy out of the archive needs no temporary folder, and leaves nothing but itself', (node) => {
  const [cwd, env] = [tempFolder(), { TMPDIR: path.join(tempFolder(), 'absent') }];
  askHomeless("fs.cpSync(__dirname + '/data', 'copy', { recursive: true })", { node, cwd, env });
  assert.deepEqual([fs.readdirSync(cwd), filesIn(cwd)], [['copy'], ['copy/a.txt', 'copy/same.txt']]);
});

testOnEachNode('a copy that would replace packed code is refused', (node) => {
  const home = deploy(archive);
  const source = writeFiles({ 'job.js': 'other' });
  const code = `[true, false].map((force) => codeOf(() => fs.cpSync('${source}', '.', { recursive: true, force })))`;
  assert.deepEqual(home.ask(code, { node }), ['EROFS', 'done']);
  assert.equal(home.ask("read('job.js')", { node }), "console.log(require('dep'));");
});

testOnEachNode('lookup stops at the root but for NODE_PATH, and a #name cannot lead to what is provided', (node) => {
  const above = writeFiles({ 'app/': '', ...dependency('above') });
  const home = deploy(archive, path.join(above, 'app'));
  writeFiles(dependency('outside'), home.folder);
  const code = "[module.paths.length, ...['above', '#outside', 'outside'].map((name) => codeOf(() => require(name)))]";
  const options = { node, env: { BOOTPACK_HOME: 'true' } };
  assert.deepEqual(home.ask(code, options), [1, 'MODULE_NOT_FOUND', 'MODULE_NOT_FOUND', 'outside@1.0.0']);
  options.env.NODE_PATH = path.join(above, 'node_modules');
  assert.equal(home.ask("require('above')", options), 'above@1.0.0');
});

testOnEachNode("there is no warning about an ES module package's main", (node) => {
  const args = ["import('vague').then(() => 1)"];
  assert.match(run(path.join(folder, 'index.js'), { node, args }).stderr, /DEP0151/);
  assert.equal(ask(args[0], { node }), 1);
});

testOnEachNode('node FILE refuses a .zip as an ES module, which a .cjs name or direct execution avoids', (node) => {
  const place = writeFiles({ 'package.json': { type: 'module' } });
  for (const name of ['app.zip', 'app.cjs']) fs.copyFileSync(archive, path.join(place, name));
  const options = { node, args: ['1'], env: HOMELESS };
  const importing = { ...options, flags: ['--import', 'data:text/javascript,'] };
  for (const result of [run(path.join(place, 'app.zip'), options), run(archive, importing)]) {
    assert.match(result.stderr, /ERR_UNKNOWN_FILE_EXTENSION/);
  }
  assert.equal(output(path.join(place, 'app.cjs'), importing), '1');
  assert.equal(output(path.join(place, 'app.zip'), { ...options, direct: true }), '1');
});

testOnEachNode("a preload on Node's command line cannot be packed, and a second start runs it again", async (node) => {
  const home = deploy(archive);
  assert.match(run(home.archive, { ...home.place, node, flags: ['-r', './job.js'] }).stderr, /MODULE_NOT_FOUND/);
  const restarting = await packService({}, { bootpack: { nodeOptions: ['--expose-gc'] } });
  const preload = path.join(writeFiles({ 'early.js': "console.log('early')" }), 'early.js');
  assert.equal(output(restarting, { node, flags: ['-r', preload], args: ['1'] }), 'early\nearly\n1');
});

testOnEachNode('a shell shows the variables that attach a child, and without them it loads nothing packed', (node) => {
  const code = `[
    sh('NODE_OPTIONS= node ' + __dirname + '/job.js 2>&1 || true').includes('MODULE_NOT_FOUND'),
    sh('env # ' + __dirname).match(/^(NODE_OPTIONS|BOOTPACK_ATTACH_)/gm).sort(),
  ]`;
  assert.deepEqual(askHomeless(code, { node }), [true, ['BOOTPACK_ATTACH_', 'NODE_OPTIONS']]);
});

testOnEachNode('a packed script under the permission model needs the rights of an app that runs unpacked', (node) => {
  const flag = node.major === 20 ? '--experimental-permission' : '--permission';
  const code = `[[], ['--allow-fs-write=*'], ['--allow-fs-write=*', '--allow-worker']].map((more) =>
    cp.spawnSync(process.execPath, ['${flag}', '--allow-fs-read=*', ...more, __dirname + '/job.js'], { encoding: 'utf8' }),
  ).map(({ stdout, stderr }) => stdout || stderr.match(/BOOTPACK_\\w+/)[0])`;
  const [denied, ran] = ['BOOTPACK_PERMISSION_DENIED', 'dep@1.0.0\n'];
  // The hooks for what is provided need a thread on Node 20.
  assert.deepEqual(askHomeless(code, { node }), [denied, node.major === 20 ? denied : ran, ran]);
});

testOnEachNode('node --test with a preload unpacks the whole archive', (node) => {
  const home = tempFolder();
  const code = "sh(`node --test -r ${__dirname}/job.js ${__dirname}/checks/one.test.js`).includes('passes')";
  assert.equal(askHomeless(code, { node, home }), true);
  assert.ok(filesIn(home).some((name) => name.includes('/unused/')));
});

test('after direct execution the process list shows node -e', { skip: process.platform !== 'linux' }, () => {
  assert.deepEqual(ask("read('/proc/self/cmdline').split('\\0').slice(0, 2)", { direct: true }), ['node', '-e']);
});

testOnEachNode('unpacked, only readdir hides the records, and code that differs is an error', (node) => {
  const [home, options] = [deploy(archive), { node, env: UNPACKED }];
  const code =
    "['.bootpack', 'app.bootpack.zip'].flatMap((name) => [fs.readdirSync('.').includes(name), fs.existsSync(name)])";
  assert.deepEqual(home.ask(code, options), [false, true, false, true]);
  fs.writeFileSync(home.at('job.js'), 'edited');
  const { status, stderr } = run(home.archive, { ...home.place, ...options, args: ['1'] });
  assert.equal(status, 1);
  assert.match(stderr, /job\.js[^]*writable/);
});

testOnEachNode('unpacked, a worker from a data: URL that never finishes has the status 13', (node) => {
  const code = `new Promise((done) => new (require('worker_threads').Worker)(
    new URL('data:text/javascript,await new Promise(() => {})'), { execArgv: ['--no-warnings'] }).on('exit', done))`;
  assert.equal(askHomeless(code, { node, env: UNPACKED }), 13);
});

testOnEachNode(
  'a .ts file reads as compiled text with the original inside, and JSON has only a default',
  async (node) => {
    const main = `
    import fs from 'node:fs';
    const text: string = fs.readFileSync(new URL(import.meta.url), 'utf8');
    const map = JSON.parse(atob(text.split('base64,').at(-1)!));
    const named = await import('./named.ts').catch((error) => error.name);
    console.log(JSON.stringify([/text: s[t]ring/.test(text), map.sourcesContent[0], named]));`;
    const files = {
      'index.ts': main,
      'named.ts': "export { answer } from './data.json';",
      'data.json': { answer: 42 },
    };
    const typed = await pack(project(files, { type: 'module', scripts: { start: 'tsx index.ts' } }));
    assert.deepEqual(JSON.parse(output(typed, { node })), [false, main, 'SyntaxError']);
  },
);

testOnEachNode('unpacked, a home that holds another installation is not used, with a warning', (node) => {
  const other = project({ 'index.js': '// another release', ...dependency('dep') });
  const { answer, warnings } = deploy(archive).askAloud('__dirname', {
    node,
    env: { ...UNPACKED, BOOTPACK_HOME: other },
  });
  assert.deepEqual([answer === other, warnings.length], [false, 1]);
});

test('unpacked, boot-pack run cannot run TypeScript', () => {
  const typed = project({ 'index.ts': 'console.log(1 as number);' }, { main: 'index.ts' });
  assertFailure(cli(['run'], { cwd: typed, env: UNPACKED }), 'BOOTPACK_NO_INTERNALS');
});
