// `--check` starts the new archive once.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { dependency, project, tempFolder } from '../support/projects.js';
import { assertFailure, cli } from '../support/running.js';

const LISTENS = "require('net').createServer().listen(0, '127.0.0.1');";

const service = (code, bootpack, files) =>
  project(
    { 'server.js': code, 'themes/dark.css': '', '.env': 'TOKEN=marked-value', ...dependency('dev-kit'), ...files },
    { files: ['late.js'], scripts: { start: 'node server.js' }, devDependencies: { 'dev-kit': '1' }, bootpack },
  );
const checked = (folder, options) => build({ project: folder, check: true, ...options });

test('a passed check changes no byte, gives the app its secrets, and leaves no process behind', async () => {
  const witness = path.join(tempFolder(), 'seen');
  const folder = service(`const fs = require('fs');
    const { pid } = require('child_process').spawn('sleep', ['600'], { detached: true, stdio: 'ignore' });
    const { BOOTPACK_CHECKING, BOOTPACK_TRAINING } = process.env;
    fs.writeFileSync(${JSON.stringify(witness)}, JSON.stringify([pid, BOOTPACK_CHECKING, BOOTPACK_TRAINING, fs.readFileSync('.env', 'utf8')]));
    fs.writeFileSync('.env', 'changed'); ${LISTENS}`);
  const plain = cli(['build'], { cwd: folder });
  assert.match(plain.stdout, /^ {2}--check would start it once/m);
  const bytes = fs.readFileSync(path.join(folder, 'app.bootpack.zip'));

  const { stdout, stderr } = cli(['build', '--check'], { cwd: folder });
  assert.deepEqual([/Checked: the app listened/.test(stdout), stdout.includes('--check'), stderr], [true, false, '']);
  assert.ok(bytes.equals(fs.readFileSync(path.join(folder, 'app.bootpack.zip'))));
  const [pid, ...seen] = JSON.parse(fs.readFileSync(witness, 'utf8'));
  assert.deepEqual(seen, ['1', null, fs.readFileSync(path.join(folder, '.env'), 'utf8')]);
  const stat = `/proc/${pid}/stat`;
  assert.ok(!fs.existsSync(stat) || /\) Z/.test(fs.readFileSync(stat, 'utf8')));
});

test('an app that does not start fails the build with its output, and the earlier archive stays', () => {
  const cwd = service("console.log('no database'); setTimeout(() => process.exit(3), 100)", { include: 'typo' });
  const archive = path.join(cwd, 'app.bootpack.zip');
  fs.writeFileSync(archive, 'earlier');
  assertFailure(
    cli(['build', '--check'], { cwd }),
    'BOOTPACK_CHECK_FAILED',
    /^no database$/m,
    /status 3/,
    /^warning: .*typo/m,
  );
  assert.equal(fs.readFileSync(archive, 'utf8'), 'earlier');
});

const THEME = "['them', 'es/dark.css'].join('')";
const KIT = "['dev', 'kit'].join('-')";
const SWALLOWED = {
  [`require('fs').existsSync(${THEME})`]: 'themes',
  [`require('fs').promises.readFile(${THEME}).catch(() => {})`]: 'themes',
  [`try { require(${KIT}) } catch {}`]: 'node_modules/dev-kit',
  [`new (require('worker_threads').Worker)(__dirname + '/late.js')`]: 'node_modules/dev-kit',
  [`require('child_process').execFileSync(process.execPath, ['late.js'])`]: 'node_modules/dev-kit',
};

test('an app that swallows a miss fails the check, and either remedy mends that', async () => {
  const files = { 'late.js': `import(${KIT}).catch(() => {})` };
  for (const [code, name] of Object.entries(SWALLOWED)) {
    const remedy = new RegExp(`"include": \\["${name}"\\]`);
    await assert.rejects(checked(service(code, {}, files)), { code: 'BOOTPACK_CHECK_FAILED', remedy }, code);
  }
  const all = Object.keys(SWALLOWED).join(';\n');
  const remedies = [{ include: Object.values(SWALLOWED) }, { exclude: 'themes', excludeDependencies: 'dev-kit' }];
  for (const settings of remedies) {
    assert.deepEqual((await checked(service(all, settings, files))).check, { ending: 'exited' });
  }
});

test('what the project lacks too is no miss', async () => {
  const code = "require('fs').existsSync(['them', 'es/light.css'].join('')); try { require('never') } catch {}";
  assert.equal((await checked(service(code))).check.ending, 'exited');
});

test('a package that the project does not declare, and does without, gets a note', async () => {
  const files = { ...dependency('dev-kit', { dependencies: { colours: '1' } }), ...dependency('colours') };
  const { notes } = await checked(service("try { require('col' + String('ours')) } catch {}", {}, files));
  assert.match(notes.join(), /did without node_modules\/colours/);
});

test('the output of the app is a pipe, as under a supervisor', async () => {
  assert.equal((await checked(service('process.stdout._handle.setBlocking(true)'))).check.ending, 'exited');
});

test('at the time limit a busy app fails, and one that waits for work has passed', async () => {
  const busy = service('for (;;);', { check: { seconds: 1 } });
  await assert.rejects(build({ project: busy }), {
    message: /still starting after 1 seconds/,
    remedy: /check\.seconds/,
  });
  assert.equal((await build({ project: busy, check: false })).check, undefined);
  const waiting = service('setInterval(() => {}, 1000)', { check: { seconds: 8 } });
  assert.equal((await build({ project: waiting })).check.ending, 'fell idle');
});

test('a build can both check and train, and no secret enters the training', async () => {
  const code = `if (require('fs').readFileSync('.env', 'utf8')) ${LISTENS}`;
  const { check, training, output } = await checked(service(code), { train: true });
  assert.deepEqual([check.ending, training.ending], ['listened', 'listened']);
  assert.equal(fs.readFileSync(output).includes('marked-value'), false);
  await assert.rejects(checked(service(''), { layout: 'plain' }), { code: 'BOOTPACK_USAGE' });
});

test('a module that is required without its extension counts as a miss', async () => {
  const folder = service("require(['./lib', 'late'].join('/'))", {}, { 'lib/late.js': '' });
  await assert.rejects(checked(folder), { remedy: /"include": \["lib"\]/ });
});

test('a failure inside a package with native code points to requiresUnpack', async () => {
  const files = {
    ...dependency('bundler', {}, { 'index.js': "throw Error('Could not resolve ./page.js')" }),
    ...dependency('@bundler/linux', {}, { 'bundler.node': '' }),
  };
  await assert.rejects(checked(service("require('bundler')", {}, files)), {
    remedy: /^bundler has native code.*requiresUnpack/,
  });
});
