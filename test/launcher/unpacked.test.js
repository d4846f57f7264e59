// The way out: BOOTPACK_MODE=unpacked, Node's permission model, and the self-test on a Node that is not known.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { deploy, packService } from '../support/homes.js';
import { copyOf, dependency, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, output, pack, packHomeless, run, testOnEachNode } from '../support/running.js';

const UNPACKED = { BOOTPACK_MODE: 'unpacked' };

/** Flags that have Node run some code before the archive. */
const preloading = (code) => ['--require', path.join(writeFiles({ 'before.cjs': code }), 'before.cjs')];

const TRAP = preloading(`
  const refuse = (what) => { require('fs').writeSync(2, 'used ' + what); process.exit(9); };
  process.binding = function binding(name) { refuse(name); };
  require('inspector').Session.prototype.connect = () => refuse('the inspector');`);

const everything = project(
  {
    'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./src/*'] } } },
    'src/main.ts': `
      import { execFileSync } from 'node:child_process';
      import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      import { found } from '@/found';
      const file: string = import.meta.dirname + '/other.ts';
      console.log(found, globalThis.preloaded);
      console.log(String(execFileSync(process.execPath, [file])).trim());
      console.log(...(await once(new Worker(file), 'message')));`,
    'src/found.ts': `
      import { createRequire } from 'node:module';
      import dep from 'dep';
      import given from 'given';
      import extra from 'extra';
      export const found: string = [dep, given, extra, createRequire(import.meta.url)('given')].join();`,
    'src/other.ts': `
      import { parentPort } from 'node:worker_threads';
      import { found } from './found.js';
      parentPort ? parentPort.postMessage(found) : console.log(found);`,
    'src/setup.ts': "globalThis.preloaded = 'preloaded' as string;",
    ...dependency('dep'),
  },
  {
    type: 'module',
    dependencies: { dep: '1', given: '1' },
    bootpack: { startModule: 'src/main.ts', preload: './src/setup.ts', provided: 'given', loaderPath: 'plugins' },
  },
);
const plugin = await pack(project({ 'index.js': "module.exports = 'plugin';" }, { name: 'extra' }), {
  layout: 'plugin',
});

testOnEachNode('TypeScript, preloads, provided packages and plugins work without the internals', async (node) => {
  const found = 'dep@1.0.0,given@1.0.0,plugin,given@1.0.0';
  for (const BOOTPACK_HOME of ['true', 'false']) {
    const archive = await pack(everything);
    writeFiles({ 'plugins/extra.zip': copyOf(plugin), ...dependency('given') }, path.dirname(archive));
    for (const options of [{ flags: TRAP }, { direct: true }]) {
      const printed = output(archive, { node, ...options, env: { ...UNPACKED, BOOTPACK_HOME } });
      assert.equal(printed, `${found} preloaded\n${found}\n${found}`);
    }
  }
});

testOnEachNode('a home keeps its data when the mode and the release change', async (node) => {
  const release = (name) =>
    packService({
      'page.txt': name,
      'data.txt': '0',
      'gone.txt': '',
      ...dependency('dep', { version: `${name}.0.0` }),
    });
  const service = deploy(await release('1'));
  const state = "[read('page.txt'), read('data.txt'), read('new.txt'), fs.existsSync('gone.txt'), require('dep')]";
  const change = "fs.appendFileSync('data.txt', '1'); fs.writeFileSync('new.txt', 'new'); fs.rmSync('gone.txt')";
  service.ask(change, { node, env: UNPACKED });
  for (const [name, env] of [
    ['1', UNPACKED],
    ['2', UNPACKED],
    ['2', {}],
    ['3', {}],
    ['3', UNPACKED],
  ]) {
    service.release(await release(name));
    assert.deepEqual(service.ask(state, { node, env }), [name, '01', 'new', false, `dep@${name}.0.0`]);
  }
});

testOnEachNode("each release's first run goes by its own package.json", async (node) => {
  const release = (name) =>
    packService({ [`${name}.js`]: `module.exports = '${name}'` }, { imports: { '#own': `./${name}.js` } });
  const service = deploy(await release('one'));
  assert.equal(service.ask("require('#own')", { node, env: UNPACKED }), 'one');
  assert.equal(service.release(await release('two')).ask("require('#own')", { node, env: UNPACKED }), 'two');
});

testOnEachNode('without a home, a write over a packed file is reported, and undone by the next start', async (node) => {
  const archive = await packService({ 'data.txt': 'packed' });
  const options = { node, home: tempFolder(), env: { ...UNPACKED, BOOTPACK_HOME: 'false' } };
  const { stderr } = run(archive, { ...options, args: ["fs.writeFileSync(__dirname + '/data.txt', 'other')"] });
  assert.match(stderr, /data\.txt .*\[BOOTPACK_WRITE_IN_CACHE\]\n.*BOOTPACK_HOME/);
  assert.equal(output(archive, { ...options, args: ["read(__dirname + '/data.txt')"] }), '"packed"');
});

const permissionFlag = (node) => (node.major === 20 ? '--experimental-permission' : '--permission');

testOnEachNode('under the permission model, what is missing is named with the flag that grants it', async (node) => {
  const files = {
    'index.js': "console.log(require('./linked'), require('dep'))",
    'lib/index.js': "module.exports = 'lib'",
  };
  const archive = await packHomeless(project({ ...files, linked: link('lib'), ...dependency('dep') }));
  const env = { BOOTPACK_CACHE: tempFolder() };
  const flags = ['--no-warnings', permissionFlag(node), `--allow-fs-read=${archive}`];
  for (let tries = 0; tries < 4; tries++) {
    const result = run(archive, { node, flags, env });
    if (result.status === 0) break;
    assertFailure(result, 'BOOTPACK_PERMISSION_DENIED');
    flags.push(...result.stderr.match(/--allow-\S*[^\s.]/g));
  }
  assert.equal(output(archive, { node, flags, env }), 'lib dep@1.0.0');
  assert.ok(flags.includes(`--allow-fs-write=${env.BOOTPACK_CACHE}/*`), flags.join(' '));
  assert.ok(!flags.some((flag) => flag.endsWith('=*')), flags.join(' '));
});

testOnEachNode('a service has its home under the permission model', async (node) => {
  const service = deploy(await packService({ 'data.txt': 'a' }));
  const flags = ['--no-warnings', permissionFlag(node), '--allow-fs-read=*', `--allow-fs-write=${service.folder}/*`];
  service.ask("fs.appendFileSync('data.txt', 'b')", { node, flags });
  assert.equal(service.ask("read('data.txt')", { node }), 'ab');
});

const reader = project({
  'index.js': `const fs = require('fs');
    import('dep').then((dep) => console.log(fs.readdirSync(__dirname + '/data').join(), fs.readFileSync(__dirname + '/data/a.txt', 'utf8'), dep.default));`,
  'data/a.txt': 'text',
  ...dependency('dep'),
});
const READ = 'a.txt text dep@1.0.0';
const isUnpackedIn = (home) => filesIn(home).some((name) => name.endsWith('a.txt'));
const FROM_THE_FUTURE = "Object.defineProperty(process, 'version', { value: 'v99.0.0' });";

testOnEachNode('a Node without the inspector runs the archive unpacked', async (node) => {
  const flags = preloading(`
    process.binding = function binding() { throw new Error('no such binding'); };
    require('inspector').Session = undefined;`);
  const home = tempFolder();
  assert.equal(output(await packHomeless(reader), { node, flags, home }), READ);
  assert.ok(isUnpackedIn(home));
});

testOnEachNode('an unknown Node is tested once, and trusted if it passes', async (node) => {
  const log = path.join(tempFolder(), 'starts');
  const flags = preloading(`${FROM_THE_FUTURE} require('fs').appendFileSync(${JSON.stringify(log)}, '.');`);
  const [archive, home] = [await packHomeless(reader), tempFolder()];
  for (const starts of ['..', '...']) {
    assert.equal(output(archive, { node, flags, home }), READ);
    assert.equal(fs.readFileSync(log, 'utf8'), starts);
  }
  assert.ok(!isUnpackedIn(home));
});

/** Each makes a native function deaf to being wrapped, as a Node that has renamed it, or kept a copy, would be. */
const BROKEN_INTERNALS = ['readdir', 'readFileUtf8', 'internalModuleStat'].map(
  (name) => `const files = process.binding('fs'), native = files.${name};
    Object.defineProperty(files, '${name}', { get: () => native, set() {} });`,
);

testOnEachNode(
  'an unknown Node whose internals have changed runs the archive unpacked, and says so once',
  async (node) => {
    const archive = await packHomeless(reader);
    for (const breakage of BROKEN_INTERNALS) {
      const options = { node, flags: preloading(FROM_THE_FUTURE + breakage), home: tempFolder() };
      const { status, stdout, stderr } = run(archive, options);
      assert.deepEqual([status, stdout], [0, `${READ}\n`], stderr);
      assert.match(stderr, /^warning: .*self-test on Node v99\.0\.0 .*\[BOOTPACK_SELF_TEST_FAILED\]\n.*\n$/);
      assert.equal(output(archive, options), READ);
      assert.ok(isUnpackedIn(options.home));
    }
  },
);
