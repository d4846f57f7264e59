// Training: how its run ends, what it ships, and that no result changes.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { build, extract, inspect, verify } from '../../dist/index.cjs';
import { EVALUATOR } from '../support/homes.js';
import { NODES } from '../support/nodes.js';
import { dependency, link, listTree, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, run, testOnEachNode } from '../support/running.js';
import { dataRange, readZip, saveArchive, withByteChanged } from '../support/zips.js';

const TRAINING = 'boot-pack/training.bin';
const OFF = { NODE_DISABLE_COMPILE_CACHE: '1' };

/** Builds with the command line, since training is for the Node that builds. */
function trained(folder, { args = [], ...options } = {}) {
  const archive = path.join(tempFolder(), 'app.bootpack.zip');
  const { status, stdout, stderr } = cli(['build', folder, '--train', '--json', '-o', archive, ...args], options);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

const where = "new Error().stack.split('\\n')[1].replace(/.*\\((.*)\\)|.*at /, '$1')";
const sample = () =>
  project({
    'index.js': `
      const { Worker } = require('worker_threads');
      const root = [require('url').pathToFileURL(__dirname).href, __dirname];
      const show = (text) => console.log(root.reduce((rest, each) => rest.replaceAll(each, ''), String(text)));
      show([require('dep'), require('dep/where')()]);
      import('modern').then(async (modern) => {
        show([modern.where(), await modern.later()]);
        new Worker(__dirname + '/worker.js').on('message', show);
      });`,
    'worker.js': "require('worker_threads').parentPort.postMessage(require('dep/where')())",
    ...dependency('dep', {}, { 'where.js': `module.exports = () => ${where}; // ${'long '.repeat(9000)}` }),
    ...dependency(
      'modern',
      { exports: './main.mjs' },
      {
        'main.mjs': `export const where = () => ${where}; export const later = async () => (await import('dep')).default;`,
      },
    ),
  });

testOnEachNode(
  'the very first start comes from the training, with no usable cache and wherever it lies',
  async (node) => {
    const folder = sample();
    const expected = output(path.join(folder, 'index.js'), { node });
    const bytes = fs.readFileSync(trained(folder, { node }).output);
    // Only a run that never reads the package can miss this.
    const archive = saveArchive(withByteChanged(bytes, bytes.indexOf("'dep@1.0.0'") + 1));
    const blocked = path.join(writeFiles({ file: '' }), 'file');
    for (const env of [{}, { BOOTPACK_HOME: 'false' }, { HOME: blocked, TMPDIR: blocked }]) {
      for (const direct of [false, true]) assert.equal(output(archive, { node, direct, env }), expected);
    }
    const home = tempFolder();
    for (let round = 0; round < 4; round++) assert.equal(output(archive, { node, home }), expected);
    assertFailure(run(archive, { node, env: OFF }), 'BOOTPACK_DAMAGED_ARCHIVE');
  },
);

test('training that does not fit, or is damaged, is passed over', async () => {
  const files = {
    'index.js': "console.log(require('dual'))",
    ...dependency(
      'dual',
      { exports: { special: './special.js', default: './index.js' } },
      { 'special.js': "module.exports = 'special'" },
    ),
  };
  const archive = trained(project(files), { node: NODES.at(-1) }).output;
  for (const node of NODES) {
    assert.equal(output(archive, { node }), 'dual@1.0.0');
    assert.equal(output(archive, { node, flags: ['--conditions=special'] }), 'special');
    assert.equal(output(archive, { node, flags: ['--max-old-space-size=200', '--no-opt'] }), 'dual@1.0.0');
  }
  const bytes = fs.readFileSync(archive);
  const { start, end } = await dataRange(bytes, TRAINING);
  for (const at of [start + 3, start + 12, start + 30, start + 5000, end - 2000, end - 20]) {
    const damaged = saveArchive(withByteChanged(bytes, at));
    assert.equal(output(damaged, { node: NODES.at(-1) }), 'dual@1.0.0');
    await assert.rejects(verify(damaged), { code: 'BOOTPACK_DAMAGED_ARCHIVE' });
  }
});

testOnEachNode('an extracted project uses the training, and every edit to it takes effect', async (node) => {
  const files = {
    'index.js': "import('./module.mjs').then((m) => console.log(require('outer'), require('linked'), m.default))",
    'module.mjs': "export { default } from 'outer';",
    ...dependency(
      'outer',
      { main: 'index.js' },
      { 'index.js': "module.exports = require('inner') + require('./lib/part')", 'lib/part.json': '"+part"' },
    ),
    ...dependency('inner'),
    ...dependency('.store/node_modules/linked'),
    'node_modules/linked': link('.store/node_modules/linked'),
  };
  const archive = trained(project(files, { dependencies: { outer: '1', linked: '1' } }), { node }).output;
  const edits = [
    {},
    { 'node_modules/inner/index.js': "module.exports = 'inner@9.9.9';" },
    { 'node_modules/outer/lib/part.js': "module.exports = '+nearer'" },
    {
      'node_modules/outer/package.json': { main: 'other.js' },
      'node_modules/outer/other.js': "module.exports = 'other'",
    },
    dependency('outer/node_modules/inner', { version: '2.0.0' }),
    { 'node_modules/inner.js': "module.exports = 'a file'" },
    { 'node_modules/outer/index.js': "export default 'a module';" },
    { 'package.json': { name: 'outer', exports: './own.js' }, 'own.js': "module.exports = 'itself'" },
  ];
  for (const edit of edits) {
    const { destination, entry } = await extract(archive, { destination: tempFolder() });
    writeFiles(edit, destination);
    const [plain, launched] = ['index.js', entry].map((file) => run(path.join(destination, file), { node }).stdout);
    assert.notEqual(plain, '');
    assert.equal(launched, plain);
  }

  const counting = `require('dep'); console.log(Object.keys(require('module')._pathCache).some((key) => key.startsWith('dep')))`;
  const { destination, entry } = await extract(
    trained(project({ 'index.js': counting, ...dependency('dep') }), { node }).output,
    { destination: tempFolder() },
  );
  const hasSearched = (env) => output(path.join(destination, entry), { node, env });
  assert.deepEqual([hasSearched({}), hasSearched(OFF)], ['false', 'true']);
});

/** A training's bytes, with all that is packed in it unpacked. */
function spelledOut(training) {
  const tableEnd = 16 + parseInt(training.toString('latin1', 0, 8), 16);
  const { packing, starts } = JSON.parse(training.toString('latin1', 16, tableEnd));
  const unpack = ([[offset, length, , patches], size]) => {
    const bytes = Buffer.from(training.subarray(tableEnd + offset, tableEnd + offset + length));
    for (const at of patches) bytes[at] = 0x2f;
    return length === size ? bytes : packing === 'zstd' ? unzstd(bytes) : zlib.inflateRawSync(bytes);
  };
  const indexes = Object.values(starts).map(unpack);
  return Buffer.concat([training, ...indexes, ...indexes.flatMap((index) => JSON.parse(index).chunks.map(unpack))]);
}

function unzstd(bytes) {
  const folder = writeFiles({
    in: bytes,
    'run.js':
      "const fs = require('fs'); fs.writeFileSync('out', require('zlib').zstdDecompressSync(fs.readFileSync('in')))",
  });
  output(path.join(folder, 'run.js'), { node: NODES.at(-1), cwd: folder });
  return fs.readFileSync(path.join(folder, 'out'));
}

testOnEachNode('it holds no path and no value of the build machine, and a signature covers it', async (node) => {
  const main = `
    const { SECRET } = process.env, Module = require('module');
    for (const request of ['./' + SECRET, 'dep/' + SECRET, SECRET]) try { require(request); } catch {}
    require(require.resolve('dep'));
    require('./' + SECRET + '/../node_modules/dep/other.js');
    import(require('url').pathToFileURL(require.resolve('modern')) + '#' + SECRET).then(() => import('modern'));
    const compile = Module.prototype._compile;
    Module.prototype._compile = function (source, ...rest) { return compile.call(this, source + ';exports.key = "' + SECRET + '"', ...rest); };
    require('./hooked.js');`;
  const files = {
    'index.js': main,
    'hooked.js': '',
    ...dependency('dep', {}, { 'other.js': '' }),
    ...dependency('modern', { type: 'module' }, { 'index.js': 'export {}' }),
  };
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const keys = writeFiles({ 'key.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }) });
  const folder = project(files);
  const archive = trained(folder, {
    node,
    env: { SECRET: 'hunter2-value' },
    args: ['--sign', path.join(keys, 'key.pem')],
  }).output;
  const contents = spelledOut((await readZip(fs.readFileSync(archive))).get(TRAINING));
  assert.ok(contents.includes('/node_modules/dep/index.js'));
  for (const text of ['hunter2', 'boot-pack-work-', path.dirname(folder)]) {
    for (const encoding of ['latin1', 'utf16le']) assert.ok(!contents.includes(text, 0, encoding), text);
  }
  assert.equal((await verify(archive, { key: publicKey.export({ type: 'spki', format: 'pem' }) })).signature, 'valid');
});

test('it is a layer of its own, and leaves the digest the same from build to build', async () => {
  const folder = sample();
  const [first, second] = [trained(folder), trained(folder)];
  assert.equal(first.digest, second.digest);
  assert.equal((await inspect(first.output)).layers.at(-1), 'training');
  const { destination } = await extract(first.output, { destination: tempFolder(), layers: true });
  assert.deepEqual(listTree(path.join(destination, 'training')), ['.bootpack/', '.bootpack/training.bin']);
});

const isAlive = (pid) => fs.existsSync(`/proc/${pid}`) && !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));

test('a server is stopped once it listens, in a home that is thrown away, with all that it started', () => {
  const log = path.join(tempFolder(), 'log');
  const main = `
    const fs = require('fs'), { spawn, execSync } = require('child_process');
    process.on('SIGTERM', () => {});
    fs.appendFileSync('data.txt', 'trained');
    const strays = [spawn('sleep', ['100'], { detached: true, env: {}, cwd: '/' }).pid, spawn('sleep', ['100']).pid];
    const daemon = Number(execSync('setsid sleep 100 >/dev/null 2>&1 & echo $!'));
    fs.appendFileSync(process.env.LOG, JSON.stringify([process.env.BOOTPACK_TRAINING, process.cwd(), process.pid, daemon, ...strays]));
    require('http').createServer().listen(0, '127.0.0.1');`;
  const folder = project({ 'index.js': main, 'data.txt': '' }, { bootpack: { home: tempFolder() } });
  assert.equal(trained(folder, { env: { LOG: log } }).training.ending, 'listened');
  const [variable, cwd, ...pids] = JSON.parse(fs.readFileSync(log, 'utf8'));
  assert.deepEqual([variable, fs.existsSync(cwd), pids.filter(isAlive)], ['1', false, []]);
  assert.equal(fs.readFileSync(path.join(folder, 'data.txt'), 'utf8'), '');
});

test('a run also ends when the app falls idle, after its steps, or at the time limit', () => {
  const waiting = {
    'step.js': 'for (const end = Date.now() + 2500; Date.now() < end; );',
    'main.js': "require('dep'); setInterval(() => {}, 500)",
  };
  const idle = trained(
    project({ ...waiting, ...dependency('dep') }, { scripts: { start: 'node step.js && node main.js' } }),
  );
  assert.equal(idle.training.ending, 'fell idle');
  assert.ok(idle.training.files >= 3);

  const bootpack = { train: { seconds: 1 } };
  const busy = trained(project({ 'index.js': '(function spin() { setImmediate(spin); })()' }, { bootpack }));
  assert.deepEqual(
    busy.warnings.map(({ code }) => code),
    ['BOOTPACK_TRAINING_CUT_SHORT'],
  );
  assertFailure(
    cli(['build', project({ 'index.js': 'for (;;);' }, { bootpack })]),
    'BOOTPACK_TRAINING_FAILED',
    /after 1 seconds/,
  );
});

test('an app that crashes fails the build with its output, and the previous archive stays', async () => {
  const folder = project({
    'index.js':
      "console.log('starting'); if (process.env.BOOTPACK_TRAINING) setTimeout(() => { throw new Error('no database'); }, 300);",
  });
  const before = fs.readFileSync((await build({ project: folder })).output);
  const { status, stderr } = cli(['build', folder, '--train']);
  assert.equal(status, 1);
  assert.match(
    stderr,
    /^starting\n[^]*Error: no database\n[^]*^error: the app ended with status 1 .*\[BOOTPACK_TRAINING_FAILED\]$/m,
  );
  assert.ok(fs.readFileSync(path.join(folder, 'app.bootpack.zip')).equals(before));
  await assert.rejects(build({ project: folder, train: true }), {
    code: 'BOOTPACK_TRAINING_FAILED',
    output: /no database/,
  });
});

test('the setting gives a tool its arguments, and layouts that the launcher does not start are not trained', async () => {
  const json = { bin: 'index.js', bootpack: { train: { args: ["require('dep')"] } } };
  const folder = project({ 'index.js': EVALUATOR, ...dependency('dep') }, json);
  const building = (options) => build({ project: folder, output: path.join(tempFolder(), 'app.zip'), ...options });
  const { output: archive, training } = await building();
  assert.ok(training.files >= 3);
  assert.equal(output(archive, { args: ["require('dep')"], env: { BOOTPACK_HOME: tempFolder() } }), '"dep@1.0.0"');
  assert.equal((await building({ train: false })).training, undefined);
  assert.match((await building({ layout: 'plain' })).notes.join(), /not trained/);
  await assert.rejects(building({ layout: 'plain', train: true }), { code: 'BOOTPACK_USAGE' });
});
