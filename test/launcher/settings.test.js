import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { dependency, filesIn, listTree, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, pack, run, start, testOnEachNode } from '../support/running.js';

const report = 'console.log(JSON.stringify([require("path").basename(__filename), ...process.argv.slice(2)]));';

const flagged = await pack(
  project(
    {
      'main.js': `
        const seen = [typeof gc, require('dual'), globalThis.order, process.sourceMapsEnabled, process.env.FROM_FILE];
        const { isMainThread, parentPort, Worker } = require('worker_threads');
        if (!isMainThread) parentPort.postMessage(seen);
        else if (process.argv[2] === 'child') process.send(seen, () => process.disconnect());
        else new Worker(__filename).on('message', (inWorker) => {
          require('child_process').fork(__filename, ['child']).on('message', (inChild) => console.log(JSON.stringify([seen, inWorker, inChild, process.argv.slice(2)])));
        });`,
      'first.cjs': "(globalThis.order ??= []).push('required');",
      'second.mjs': "await 0; globalThis.order.push('imported');",
      'app.env': 'FROM_FILE=yes',
      ...dependency(
        'agent',
        { exports: { './register': './index.js' } },
        { 'index.js': "globalThis.order.push('agent');" },
      ),
      ...dependency(
        'dual',
        { exports: { special: './special.js', default: './index.js' } },
        { 'special.js': "module.exports = 'special';" },
      ),
    },
    {
      scripts: {
        start: 'node --watch -C special -r ./first.cjs --env-file=app.env --enable-source-maps main.js --port 80',
      },
      bootpack: { nodeOptions: '--expose-gc', preload: ['second.mjs', 'agent/register'] },
    },
  ),
);

testOnEachNode(
  'nodeOptions, preload and the flags of scripts.start hold however the archive starts, in workers and children too',
  (node) => {
    const seen = ['function', 'special', ['required', 'imported', 'agent'], true, 'yes'];
    for (const direct of [false, true]) {
      assert.deepEqual(JSON.parse(output(flagged, { node, direct, args: ['--own'] })), [
        seen,
        seen,
        seen,
        ['--port', '80', '--own'],
      ]);
    }
  },
);

const server = await pack(
  project(
    {
      'index.js':
        "process.on('SIGTERM', () => process.exit(7)).on('message', (m) => process.send(m + typeof gc)); process.stdin.on('data', (d) => console.log(String(d).trim()));",
    },
    { bootpack: { nodeOptions: ['--expose-gc'] } },
  ),
);

testOnEachNode('a start that needs other flags keeps its input, messages, signals and exit', async (node, t) => {
  for (const [signal, status, channel] of [
    ['SIGTERM', 7, 'ipc'],
    ['SIGTERM', 7, 'ignore'],
    ['SIGHUP', 'SIGHUP', 'ignore'],
  ]) {
    const app = start(t, server, { node, stdio: ['pipe', 'pipe', 'pipe', channel] });
    app.child.stdin.write('echo\n');
    assert.equal(await app.nextLine(), 'echo');
    if (app.child.send?.('gc is a ')) assert.equal((await once(app.child, 'message'))[0], 'gc is a function');
    app.child.kill(signal);
    assert.deepEqual(await app.ended, { status, stderr: '' });
  }
});

testOnEachNode('provided packages are found beside the archive, and nothing else is', async (node) => {
  const script =
    "import('@cloud/sdk').then((m) => console.log(m.default, require('@cloud/sdk'))).then(() => import('other')).catch((e) => console.log(e.code)); try { require('other') } catch (e) { console.log(e.code) }";
  const archive = await pack(
    project({ 'index.js': script }, { dependencies: { '@cloud/sdk': '1' }, bootpack: { provided: '@cloud/*' } }),
  );
  const beside = writeFiles(
    { ...dependency('@cloud/sdk', { version: '3.0.0' }), ...dependency('other') },
    path.dirname(archive),
  );
  const expected = 'MODULE_NOT_FOUND\n@cloud/sdk@3.0.0 @cloud/sdk@3.0.0\nERR_MODULE_NOT_FOUND';
  // Nor is a node_modules above the cache, or in the working directory, ever consulted.
  assert.equal(output(archive, { node, cwd: beside, env: { BOOTPACK_CACHE: path.join(beside, 'cache') } }), expected);
});

testOnEachNode("users' text stays text in the prelude, the manifest and the terminal", async (node) => {
  const nasty = 'a\nb "c" \'d\' $(touch hacked) `touch hacked` */ \\ %s \u2028 \x1b[31m é';
  const cwd = project(
    {
      'index.js':
        'console.log(JSON.stringify([process.bootpack.manifest["Implementation-Title"], process.title, process.env.SET, ...process.argv.slice(2)]))',
      ...dependency('dep', { name: nasty, version: nasty }),
    },
    {
      name: `${nasty}\nStart-Module: other.js`,
      version: nasty,
      bootpack: {
        args: [nasty],
        nodeOptions: [`--title=${nasty}`],
        launchScript: ['# a */ comment', 'export SET="it\'s \\', 'set"'],
      },
    },
  );
  const archive = path.join(tempFolder(), `-${nasty.replace('/', '')}.zip`);
  for (const { status, stdout, stderr } of [
    cli(['build', '-o', archive], { cwd }),
    ...[['inspect'], ['which', '*'], ['verify']].map(([name, ...rest]) => cli([name, archive, ...rest])),
  ]) {
    assert.equal(status, 0, stderr);
    assert.ok(!stdout.includes('\x1b') && !/^(b "c"|Start-Module)/m.test(stdout), stdout);
  }
  for (const direct of [false, true]) {
    const workingFolder = tempFolder();
    const printed = JSON.parse(output(archive, { node, direct, cwd: workingFolder, args: ['--', nasty, ''] }));
    assert.deepEqual(printed, [
      `${nasty}\nStart-Module: other.js`,
      nasty,
      direct ? "it's set" : null,
      nasty,
      '--',
      nasty,
      '',
    ]);
    assert.deepEqual(listTree(workingFolder), []);
  }
});

const launchFiles = {
  'index.js': report,
  'scripts/migrate.js': report,
  'nested.js':
    "console.log(require('child_process').execFileSync(process.execPath, [process.env.OTHER], { encoding: 'utf8' }).trim())",
  ...dependency('tool', { bin: { 'the-tool': 'cli.js' } }, { 'cli.js': report }),
};
const launchJson = {
  bin: { app: 'index.js', migrate: 'scripts/migrate.js' },
  dependencies: { tool: '1' },
  bootpack: { args: ['--from=${WHO:manifest}'] },
};

test('launch settings come from the environment, else the properties file, else the manifest', async () => {
  const archive = await pack(project(launchFiles, launchJson));
  const started = (env, cwd) => JSON.parse(output(archive, { env, cwd, args: ['last'] })).join('|');
  assert.equal(
    started({}, writeFiles({ 'bootpack.properties': 'loader.args=from the working directory' })),
    'index.js|--from=manifest|last',
  );
  assert.equal(started({ WHO: 'a b' }), 'index.js|--from=a b|last');
  for (const [main, file] of [
    ['migrate', 'migrate.js'],
    ['scripts/migrate', 'migrate.js'],
    ['the-tool', 'cli.js'],
    ['tool/cli.js', 'cli.js'],
  ]) {
    assert.equal(started({ BOOTPACK_MAIN: main, BOOTPACK_ARGS: '' }), `${file}|last`);
  }

  const properties =
    '\uFEFF# a comment\r\nloader.main = migrate\r\nloader.args: "two words" \\\r\n   ${WHO} $${WHO}\r\n';
  writeFiles({ 'bootpack.properties': properties }, path.dirname(archive));
  assert.equal(started({ WHO: 'me' }), 'migrate.js|two words|me|${WHO}|last');
  assert.equal(started({ BOOTPACK_ARGS: "-x 'a b'" }), 'migrate.js|-x|a b|last');
  assert.equal(
    started({ BOOTPACK_CONFIG: 'other' }, writeFiles({ other: Buffer.from('\uFEFFloader.args=chosen', 'utf16le') })),
    'index.js|chosen|last',
  );

  assertFailure(run(archive), 'BOOTPACK_UNSET_PLACEHOLDER', /loader\.args in .*WHO is not set/);
  assertFailure(run(archive, { env: { BOOTPACK_CONFIG: 'absent' } }), 'BOOTPACK_BAD_CONFIG');
  for (const main of ['absent', process.execPath, 'fs']) {
    assertFailure(run(archive, { env: { WHO: '', BOOTPACK_MAIN: main } }), 'BOOTPACK_MAIN_NOT_FOUND', /app, migrate/);
  }
});

test('launch settings do not leak into other archives that the app starts', async () => {
  const [archive, OTHER] = [await pack(project(launchFiles, launchJson)), await pack(project({ 'index.js': report }))];
  assert.equal(
    output(archive, { env: { OTHER, BOOTPACK_MAIN: 'nested.js', BOOTPACK_ARGS: 'mine', BOOTPACK_PATH: tempFolder() } }),
    '["index.js"]',
  );
});

testOnEachNode('boot-pack run starts the project in place, with the same settings', (node) => {
  const files = {
    ...launchFiles,
    'pre.js': 'globalThis.pre = typeof gc',
    'index.js':
      'console.log(__dirname, pre, process.argv.slice(2) + "", require.main === module); process.exitCode = 3',
  };
  const folder = project(files, {
    ...launchJson,
    bootpack: { ...launchJson.bootpack, preload: 'pre.js', nodeOptions: '--expose-gc' },
  });
  const before = filesIn(folder);
  assert.deepEqual(cli(['run', '--', '--help'], { node, cwd: folder }), {
    status: 3,
    stdout: `${folder} function --from=manifest,--help true\n`,
    stderr: '',
  });
  assert.equal(
    cli(['run', folder], { node, env: { BOOTPACK_MAIN: 'migrate' } }).stdout,
    '["migrate.js","--from=manifest"]\n',
  );
  assert.deepEqual(filesIn(folder), before);
});

testOnEachNode("Node's own flags and hooks work from outside the archive", async (node) => {
  const files = {
    'index.js': "import dual from 'dual'; console.log(dual)",
    ...dependency(
      'dual',
      { exports: { special: './special.js', default: './index.js' } },
      { 'special.js': "module.exports = 'special';" },
    ),
  };
  const archive = path.join(tempFolder(), 'app.cjs');
  fs.renameSync(await pack(project(files, { type: 'module' })), archive);
  const agent = writeFiles({
    'register.mjs':
      "import { register } from 'node:module'; process.noDeprecation = true; register('./hooks.mjs', import.meta.url);",
    'hooks.mjs':
      "export const load = async (url, context, next) => url.endsWith('special.js') ? { format: 'module', source: 'export default \"hooked\"', shortCircuit: true } : next(url, context);",
  });
  assert.equal(output(archive, { node, flags: ['--conditions=special', '--pending-deprecation'] }), 'special');
  for (const direct of [false, true]) {
    assert.equal(
      output(archive, { node, direct, env: { NODE_OPTIONS: `-C special --import ${agent}/register.mjs` } }),
      'hooked',
    );
  }
});
