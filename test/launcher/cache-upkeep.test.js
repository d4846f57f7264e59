// The cache under a running app: cleaners, other containers, and other users.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { EVALUATOR } from '../support/homes.js';
import { dependency, executable, project, tempFolder, writeFiles } from '../support/projects.js';
import { cli, output, packHomeless, start, testOnEachNode } from '../support/running.js';
import { asNobody } from '../support/system.js';

const archive = await packHomeless(
  project(
    {
      'index.js': EVALUATOR,
      'model.bin': 'weights',
      'job.js': "console.log(require('dep'), process.getuid());",
      ...dependency('dep'),
      ...dependency('tool', {}, { run: executable('#!/bin/sh\ncat "${0%/*}/data/word"'), 'data/word': 'ran' }),
    },
    { bootpack: { requiresUnpack: 'model.bin' } },
  ),
);
const RUN_TOOL = "cp.execFileSync(__dirname + '/node_modules/tool/run', { encoding: 'utf8' })";
const newCache = () => ({ BOOTPACK_CACHE: path.join(tempFolder(), 'cache') });
const ask = (code, options) => JSON.parse(output(archive, { ...options, args: [code] }));

function remove(folder) {
  execFileSync('chmod', ['-R', 'u+w', folder]);
  fs.rmSync(folder, { recursive: true });
}

/** Lets a test bring on the app's next round of upkeep, by calling `tick()`. */
const CLOCK = writeFiles({
  'clock.js': `
    const { setInterval } = globalThis;
    const actions = [];
    globalThis.setInterval = (action, ms) => (actions.push(action), setInterval(action, ms));
    globalThis.tick = () => actions.forEach((action) => action());`,
});

async function keepRunning(t, env) {
  const app = start(t, archive, { env, flags: ['--require', `${CLOCK}/clock.js`] });
  app.ask = async (code) => (app.child.stdin.write(`${code}\n`), JSON.parse(await app.nextLine()));
  const root = await app.ask('__dirname');
  return { ...app, root, leases: path.join(root, '../leases') };
}

test("a killed cleaner's lease does not hold a start up for ever, though its process number is in use", async (t) => {
  const env = newCache();
  const { leases } = await keepRunning(t, env);
  const [, realm] = fs.readdirSync(leases)[0].split('-');
  const stale = [`clean-${realm}-${process.pid}`, 'clean-0-1'];
  writeFiles(Object.fromEntries(stale.map((name) => [name, ''])), leases);
  assert.equal(ask(RUN_TOOL, { env }), 'ran');
  assert.deepEqual(
    fs.readdirSync(leases).filter((name) => stale.includes(name)),
    [],
  );
});

test('a running app renews its claim, which a cleaner in another container respects', async (t) => {
  const env = newCache();
  const { ask, root, leases } = await keepRunning(t, env);
  fs.rmSync(leases, { recursive: true });
  await ask('tick()');
  const [lease] = fs.readdirSync(leases);
  fs.renameSync(path.join(leases, lease), path.join(leases, 'run-0-1'));
  assert.match(cli(['cache', 'clean'], { env }).stdout, /Kept: 1 folder/);
  assert.equal(fs.readFileSync(path.join(root, 'model.bin'), 'utf8'), 'weights');
});

test('a file that a cleaner took from beside a program is back for its next run', async (t) => {
  const { ask, root } = await keepRunning(t, newCache());
  assert.equal(await ask(RUN_TOOL), 'ran');
  fs.rmSync(path.join(root, 'node_modules/tool/data/word'));
  assert.equal(await ask(RUN_TOOL), 'ran');
});

test('what requiresUnpack names, and the working directory, come back unasked', async (t) => {
  const env = newCache();
  const { ask, root } = await keepRunning(t, env);
  await ask('process.chdir(__dirname), process.cwd()');
  remove(env.BOOTPACK_CACHE);
  await ask('tick()');
  assert.equal(fs.readFileSync(path.join(root, 'model.bin'), 'utf8'), 'weights');
  remove(env.BOOTPACK_CACHE);
  assert.equal(await ask("sh('cat model.bin')"), 'weights');
});

testOnEachNode('an app goes on working after setuid', (node, t) => {
  if (asNobody.options.skip) return t.skip(asNobody.options.skip);
  const code = `
    process.setgid(${asNobody.uid});
    process.setuid(${asNobody.uid});
    [require('dep'), ${RUN_TOOL}, sh('cat ' + __dirname + '/model.bin')]`;
  const env = newCache();
  for (let round = 0; round < 3; round++) {
    assert.deepEqual(ask(code, { node, env }), ['dep@1.0.0', 'ran', 'weights']);
  }
});

test('a child that runs as another user gets packed programs and scripts', asNobody.options, () => {
  const code = `[__dirname + '/node_modules/tool/run', 'node ' + __dirname + '/job.js'].map((command) => sh(command, { uid: ${asNobody.uid} }))`;
  assert.deepEqual(ask(code, { env: newCache() }), ['ran', `dep@1.0.0 ${asNobody.uid}`]);
});

test('a child that changes its user by itself cannot reach the cache', asNobody.options, () => {
  const command = `'setpriv --reuid ${asNobody.uid} cat ' + __dirname + '/model.bin 2>&1 || true'`;
  assert.match(ask(`sh(${command})`, { env: newCache() }), /Permission denied/);
});

test('after setuid, a package that was not unpacked ahead cannot be handed to a child', asNobody.options, () => {
  const code = `process.setuid(${asNobody.uid}), codeOf(() => sh('cat ' + require.resolve('dep')))`;
  assert.equal(ask(code, { env: newCache() }), 'BOOTPACK_NO_CACHE');
});

const modeOf = (file) => fs.statSync(file).mode & 0o777;

test('the cache is private until the app changes its user, or has a child run as another', asNobody.options, () => {
  for (const [code, mode] of [
    [RUN_TOOL, 0o700],
    [`process.setuid(${asNobody.uid})`, 0o711],
    [`process.seteuid(${asNobody.uid})`, 0o711],
    [`sh(__dirname + '/node_modules/tool/run', { uid: ${asNobody.uid} })`, 0o711],
  ]) {
    const env = newCache();
    const root = ask(`${code}, __dirname`, { env });
    assert.deepEqual([code, ...[env.BOOTPACK_CACHE, path.dirname(root)].map(modeOf)], [code, mode, mode]);
  }
});

test(
  'after setuid, what a cleaner has removed cannot come back, and the app is told why',
  asNobody.options,
  async (t) => {
    const { ask, root } = await keepRunning(t, newCache());
    await ask(`process.setuid(${asNobody.uid})`);
    fs.rmSync(path.join(root, 'node_modules/tool/run'));
    assert.equal(await ask(`codeOf(() => ${RUN_TOOL})`), 'BOOTPACK_NO_CACHE');
  },
);

test('a new folder in a shared volume serves, and a changed mode is put right', () => {
  const env = newCache();
  fs.chmodSync(path.dirname(env.BOOTPACK_CACHE), 0o1777);
  const root = ask('__dirname', { env });
  const model = path.join(root, 'model.bin');
  assert.deepEqual([root.startsWith(env.BOOTPACK_CACHE), modeOf(root), modeOf(model)], [true, 0o755, 0o644]);
  fs.chmodSync(model, 0o666);
  ask('0', { env });
  assert.equal(modeOf(model), 0o644);
});
