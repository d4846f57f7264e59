// Uncaught errors, and apps that are careless with what the launcher relies on.
import assert from 'node:assert/strict';
import path from 'node:path';
import { comparableErrors } from '../support/parity.js';
import { dependency, executable, project, tempFolder } from '../support/projects.js';
import { output, pack, packHomeless, run, testOnEachNode } from '../support/running.js';

const PROGRAMS = {
  'read.js': "require('fs').readFileSync(__dirname + '/absent.txt');",
  'list.js': "require('fs').readdirSync(__dirname + '/data.txt');",
  'callback.js': "require('fs').stat(__dirname + '/absent.txt', (error) => { throw error; });",
  'promise.js': "require('fs').promises.readFile(__dirname + '/absent.txt');",
  'require.js': "require('absent');",
  'syntax.js': 'const a = ;',
};

const folder = project({
  'index.js': 'require(process.argv[2]);',
  ...PROGRAMS,
  'data.txt': 'packed',
  'tool.sh': executable('#!/bin/sh\necho ran'),
  'module.mjs': "export { default } from 'dep';",
  'ambiguous.js': "console.log(require('./undeclared.js').default); import('./undeclared.js?again');",
  'undeclared.js': "export default 'a module';",
  'prototype.js': `
    const fs = require('fs');
    console.log('started');
    Object.assign(Object.prototype, { extra: 'x', helper() {}, toJSON: () => 'x' });
    for (const name of ['content', 'text', 'record', 'outputs', 'secrets', 'complaint', 'importAttributes', 'execArgv']) {
      Object.defineProperty(Object.prototype, name, { __proto__: null, value: 'x', writable: true });
    }
    console.log(require('dep'), fs.readFileSync(__dirname + '/data.txt', 'utf8'), fs.readdirSync(__dirname).length);
    console.log(String(require('child_process').execFileSync(__dirname + '/tool.sh')));
    import('./module.mjs').then((module) => {
      console.log(module.default);
      new (require('worker_threads').Worker)(__dirname + '/module.mjs').on('exit', console.log);
    });`,
  'handles.js': `
    const fs = require('fs');
    // Node reports each handle that it has to close: with a warning, or in later versions with an error.
    process.removeAllListeners('warning').on('uncaughtException', (error) => error.code === 'ERR_INVALID_STATE' || process.exit(9));
    const forgetOne = async () => (await fs.promises.open(__dirname + '/data.txt')).fd;
    const isOpen = (fd) => { try { return Boolean(fs.fstatSync(fd)); } catch { return false; } };
    forgetOne().then(async (fd) => {
      for (let tries = 0; tries < 50 && isOpen(fd); tries++) await new Promise(setImmediate).then(() => gc());
      const wasOpen = isOpen(fd);
      fs.writeFileSync('own.txt', 'on disk');
      let next;
      do next = fs.openSync('own.txt'); while (next < fd);
      console.log(wasOpen, next === fd, fs.readFileSync(next, 'utf8'));
    });`,
  'chmod.js': `
    const fs = require('fs'), file = __dirname + '/tool.sh';
    fs.chmodSync(file, fs.statSync(file).mode);
    fs.chmodSync(file, '755');
    fs.fchmodSync(fs.openSync(file), 0o755);
    fs.promises.chmod(file, 0o700).catch((error) => console.log(error.code));`,
  ...dependency('dep'),
});
const [plain, archive] = [path.join(folder, 'index.js'), await packHomeless(folder)];

testOnEachNode("an uncaught error reads as Node's own", (node) => {
  for (const name of Object.keys(PROGRAMS)) {
    const [expected, packed] = [plain, archive].map((file) => {
      const { status, stderr } = run(file, { node, args: [`./${name}`] });
      assert.doesNotMatch(stderr, /internal\/boot-pack/);
      return { name, status, stderr: comparableErrors(stderr, folder) };
    });
    assert.equal(expected.status, 1);
    assert.deepEqual(packed, expected);
  }
});

testOnEachNode("in a home, a failed call's stack starts with the frames that it has on disk", async (node) => {
  const inHome = await pack(folder);
  for (const name of ['read.js', 'list.js']) {
    const [expected, packed] = [plain, inHome].map((file) => {
      const { stderr } = run(file, { node, args: [`./${name}`] });
      return stderr.replaceAll(path.dirname(file), '').split(new RegExp(`(?<=/${name}:1:\\d+)`));
    });
    assert.match(expected[0], /:1:\d$/);
    assert.equal(packed[0], expected[0]);
  }
});

testOnEachNode("a module's type is found without an error, which --abort-on-uncaught-exception makes fatal", (node) => {
  const options = {
    node,
    home: tempFolder(),
    flags: ['--abort-on-uncaught-exception', '--no-warnings'],
    args: ['./ambiguous.js'],
  };
  for (const file of [plain, archive, archive, archive]) assert.equal(output(file, options), 'a module');
});

testOnEachNode('additions to Object.prototype do not disturb the launcher', (node) => {
  const args = ['./prototype.js'];
  const expected = output(plain, { node, args });
  const home = tempFolder();
  for (let round = 0; round < 3; round++) assert.equal(output(archive, { node, home, args }), expected);
});

testOnEachNode('a forgotten FileHandle is closed, and the next file with its number is read as itself', (node) => {
  const options = { node, flags: ['--expose-gc'], args: ['./handles.js'] };
  assert.deepEqual([output(plain, options), output(archive, options)], Array(2).fill('false true on disk'));
});

testOnEachNode('a chmod that changes nothing succeeds, and any other is refused', (node) => {
  assert.equal(output(archive, { node, args: ['./chmod.js'] }), 'EROFS');
});
