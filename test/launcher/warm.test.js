// The start-up cache: that it serves, what it steps aside for, and its bounds.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { EVALUATOR } from '../support/homes.js';
import { dependency, filesIn, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, output, pack, packHomeless, run, start, testOnEachNode } from '../support/running.js';
import { importSource } from '../support/source.js';
import { saveArchive, withByteChanged } from '../support/zips.js';

const OFF = { NODE_DISABLE_COMPILE_CACHE: '1' };
const storesIn = (home) => filesIn(home).filter((name) => name.includes('/start-'));

/** A cache that has been filled by runs with these options. */
function warmed(archive, options) {
  const home = tempFolder();
  for (let round = 0; round < 2; round++) output(archive, { ...options, home });
  assert.equal(storesIn(home).length, 1);
  return home;
}

testOnEachNode('from the third run, sources and code come from the start-up cache', async (node) => {
  // Large enough that a run which had to compile either would save the cache again.
  const padding = `// ${'x'.repeat(40_000)}`;
  const files = {
    'index.js': `import('./module.mjs').then((m) => console.log(m.default, require('dep'))); ${padding}`,
    'module.mjs': `export default 'module'; ${padding}`,
    ...dependency('dep'),
  };
  const bytes = fs.readFileSync(await packHomeless(project(files)));
  const archive = saveArchive(bytes);
  fs.utimesSync(archive, 1e9, 1e9);
  const home = warmed(archive, { node });
  const store = path.join(home, storesIn(home)[0]);
  const saved = fs.readFileSync(store);

  // Only a run that never reads the package can miss this.
  fs.writeFileSync(archive, withByteChanged(bytes, bytes.indexOf("'dep@1.0.0'") + 1));
  fs.utimesSync(archive, 1e9, 1e9);
  assert.equal(output(archive, { node, home }), 'module dep@1.0.0');
  assert.ok(fs.readFileSync(store).equals(saved));
  assertFailure(run(archive, { node, home, env: OFF }), 'BOOTPACK_DAMAGED_ARCHIVE');
});

// Nothing can run in a real process at that moment: a preload would switch the cache off.
test('a start-up cache that another process replaces while it is being opened is read whole', async (t) => {
  const source = await importSource('launcher/warm/store.ts', 'launcher/format/warm-store.ts', 'launcher/base/fs.ts');
  const archive = await packHomeless(project({ 'index.js': '' }));
  const home = warmed(archive);
  const file = path.join(home, storesIn(home)[0]);
  const { index } = source.withFile(file, 'r', 0, source.readStore);
  const saved = fs.readFileSync(file);
  for (const earlier of [saved.subarray(0, 20), Buffer.concat([saved, saved])]) {
    fs.renameSync(file, `${file}.next`);
    fs.writeFileSync(file, earlier, { mode: 0o400 });
    t.mock.method(source.fs, 'openSync', () => (fs.renameSync(`${file}.next`, file), fs.openSync(file, 'r')));
    const store = source.openStore(file, index.key);
    assert.deepEqual(store.index, index);
    store.close();
  }
});

const folder = project({
  'index.js': EVALUATOR,
  'sum.js': 'function used() { return 1; }\nfunction unused() { return 2; }\nmodule.exports = used();',
  'table.json': { rows: 3 },
  'big.json': JSON.stringify('x'.repeat(3 << 20)),
  'big.js': `module.exports = 'big'; // ${'x'.repeat(1 << 20)}`,
  ...dependency('astray', { main: 'absent.js' }),
});
const [plain, evaluator] = [path.join(folder, 'index.js'), await packHomeless(folder)];

testOnEachNode("the inspector's coverage has the offsets of plain Node, on a warm cache too", (node) => {
  const covering = `
    const session = new (require('inspector').Session)();
    session.connect();
    session.post('Profiler.enable');
    session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    require('./sum.js');
    let functions;
    session.post('Profiler.takePreciseCoverage', (_, { result }) => ({ functions } = result.find(({ url }) => url.endsWith('/sum.js'))));
    functions`;
  const home = warmed(evaluator, { node, args: ["require('./sum.js')"] });
  const expected = output(plain, { node, args: [covering] });
  assert.match(expected, /"unused"/);
  for (let round = 0; round < 2; round++) assert.equal(output(evaluator, { node, home, args: [covering] }), expected);
});

testOnEachNode('the descriptor of an unpacked file is real, although the cache holds its text', (node) => {
  const home = warmed(evaluator, { node, args: ["require('./table.json')"] });
  const code = `
    require('./table.json');
    read('/dev/fd/' + fs.openSync(process.bootpack.unpack(__dirname + '/table.json')))`;
  assert.equal(JSON.parse(output(evaluator, { node, home, args: [code] })), '{"rows":3}');
});

testOnEachNode('streams of a file that the cache holds do not each get a copy of it', (node) => {
  const home = warmed(evaluator, { node, args: ["require('./big.json').length"] });
  const code = `
    const fds = Array.from({ length: 40 }, () => fs.openSync(__dirname + '/big.json'));
    fds.forEach((fd) => fs.readSync(fd, Buffer.alloc(10)));
    process.memoryUsage().arrayBuffers`;
  const [warm, cold] = [{}, OFF].map((env) => Number(output(evaluator, { node, home, env, args: [code] })));
  assert.ok(warm < 1.5 * cold + (4 << 20), `${warm} bytes, against ${cold} without the cache`);
});

testOnEachNode('a resolution that Node warns of is warned of in every run', (node) => {
  const home = tempFolder();
  for (let round = 0; round < 3; round++) {
    assert.match(run(evaluator, { node, home, args: ["require('astray')"] }).stderr, /DEP0128/);
  }
});

test('an archive keeps eight start-up caches, however its flags vary', () => {
  const home = tempFolder();
  for (let i = 0; i < 11; i++) output(evaluator, { home, flags: [`--conditions=c${i}`], args: ['0'] });
  assert.equal(storesIn(home).length, 8);
});

test('a live app saves its small modules, and leaves a large one for its exit', async (t) => {
  const home = tempFolder();
  output(evaluator, { home, args: ['0'] });
  const app = start(t, evaluator, { home });
  app.child.stdin.write("require('./big.js')\n");
  assert.equal(await app.nextLine(), '"big"');
  for (let tries = 0; tries < 1200 && storesIn(home).length === 0; tries++) await sleep(50);
  const size = () => fs.statSync(path.join(home, storesIn(home)[0])).size;
  assert.ok(size() < 1 << 20);
  app.child.stdin.end();
  assert.deepEqual(await app.ended, { status: 0, stderr: '' });
  assert.ok(size() > 1 << 20);
});

testOnEachNode(
  "a compile cache that the app asks for gets the app's modules, and none of the launcher's",
  async (node) => {
    const subject = project({
      'index.js': `import('./module.mjs').then(() => require('child_process').fork(__dirname + '/child.js'));
      new (require('worker_threads').Worker)(__dirname + '/worker.js');`,
      'module.mjs': 'export default 1',
      'child.js': "require('assert').ok(process.env.NODE_COMPILE_CACHE)",
      'worker.js': '2',
    });
    const [archive, home] = [await packHomeless(subject), tempFolder()];
    const entriesAfter = (file, direct) => {
      const cache = tempFolder();
      output(file, { node, home, direct, env: { NODE_COMPILE_CACHE: cache } });
      return filesIn(cache).length;
    };
    const expected = entriesAfter(path.join(subject, 'index.js'));
    assert.equal(expected, node.major < 22 ? 0 : 4);
    assert.deepEqual(
      [false, true, true, false].map((direct) => entriesAfter(archive, direct)),
      Array(4).fill(expected),
    );
  },
);

testOnEachNode(
  'a package that appears on disk nearer to the code is found, whatever earlier runs found',
  async (node) => {
    const files = {
      'index.js': "require('./plugins/a.js')",
      'plugins/a.js': "import('dep').then((imported) => console.log(require('dep'), imported.default))",
      ...dependency('dep'),
    };
    const [archive, home] = [await pack(project(files)), tempFolder()];
    for (let round = 0; round < 3; round++) assert.equal(output(archive, { node, home }), 'dep@1.0.0 dep@1.0.0');
    writeFiles(dependency('dep', { version: '2.0.0' }), path.join(path.dirname(archive), 'plugins'));
    assert.equal(output(archive, { node, home }), 'dep@2.0.0 dep@2.0.0');
  },
);
