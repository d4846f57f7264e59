// Node for Windows, under Wine, which makes neither links nor junctions.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { CASES, mainOf } from '../support/corpus.js';
import { deploy, packService } from '../support/homes.js';
import { dependency, link, project, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { CLI, cli, needs, output, pack, packHomeless } from '../support/running.js';
import { bundleSource } from '../support/source.js';
import { runOnWindows, windowsPath } from '../support/wine.js';

// prettier-ignore
const SAMPLE = [
  'child-process-fork', 'copy-files-out', 'dirname-assets', 'dynamic-require', 'exports-map-conditions', 'fs-error-codes',
  'import-meta-url-assets', 'readdir-file-types', 'require-esm', 'stat-bigint-and-shape', 'worker-threads-from-files',
];

function testOnWindows(name, body, majors = [20, 22]) {
  for (const major of majors) test(`${name} (Node ${major} for Windows)`, needs('wine'), () => body(major));
}

function outputOnWindows(major, file, options) {
  const { status, stdout, stderr } = runOnWindows(major, file, options);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout.trimEnd();
}

/** In a home and without one, and for the third time from the start-up cache. */
async function assertAsPlain(major, folder) {
  const { status, stdout } = runOnWindows(major, mainOf(folder));
  assert.notEqual(stdout, '');
  const [archive, BOOTPACK_CACHE] = [await pack(folder), windowsPath(tempFolder())];
  for (const BOOTPACK_HOME of ['', 'false', 'false']) {
    const packed = runOnWindows(major, archive, { env: { BOOTPACK_CACHE, BOOTPACK_HOME } });
    assert.deepEqual([packed.stdout.split('\n'), packed.status], [stdout.split('\n'), status], packed.stderr);
  }
}

for (const { name, layOut } of CASES.filter((each) => SAMPLE.includes(each.name))) {
  testOnWindows(`as under plain node: ${name}`, (major) => assertAsPlain(major, layOut()));
}

testOnWindows('either slash and any case find a file, and errors, order and modes are those of Windows', (major) => {
  const main = String.raw`
    const fs = require('fs'), path = require('path');
    const show = (action) => {
      try { console.log(JSON.stringify(action())?.replaceAll(JSON.stringify(__dirname).slice(1, -1), '.')); }
      catch (error) { console.log(error.code, error.syscall); }
    };
    const file = __dirname + '/data/b.txt';
    for (const spelled of [file, file.toUpperCase(), file.toLowerCase(), file.replaceAll('\\', '/'), path.toNamespacedPath(file), __dirname + '/absent/../data//./b.txt']) {
      show(() => [fs.readFileSync(spelled, 'utf8'), fs.existsSync(spelled), fs.realpathSync.native(spelled)]);
    }
    show(() => fs.readdirSync(__dirname + '/DATA'));
    show(() => fs.readdirSync(__dirname + '/data', { recursive: true }));
    for (const name of ['data', 'data/b.txt']) show(() => (({ mode, nlink, size }) => [mode, nlink, size])(fs.statSync(path.join(__dirname, name))));
    for (const call of ['readFileSync', 'statSync', 'readdirSync', 'readlinkSync']) show(() => fs[call](file + '/below'));
    show(() => fs.accessSync(file, fs.constants.X_OK));
    show(() => [require('./LIB/One'), require('./lib/one'), require('DEP')]);
    show(() => String(require('child_process').execSync('type "' + path.join(__dirname, 'data', 'b.txt') + '"')));
    show(() => String(require('child_process').execSync('tool', { env: { ...process.env, PATH: __dirname + '\\bin' } })));
    import('./lib/two.mjs').then((two) => show(() => two.default));`;
  const data = ['b.txt', 'A.txt', 'C.txt', '_d.txt', 'e/f.txt'].map((name) => [`data/${name}`, name]);
  const files = {
    'main.js': main,
    'lib/one.js': 'module.exports = __filename;',
    'lib/two.mjs': "export { default } from './THREE.mjs';",
    'lib/three.mjs': 'export default import.meta.filename;',
    'bin/tool.cmd': '@echo the tool\r\n',
  };
  return assertAsPlain(
    major,
    project({ ...files, ...Object.fromEntries(data), ...dependency('dep') }, { main: 'main.js' }),
  );
});

testOnWindows('a service keeps its data in its home, through a cleaned cache and a new release', async (major) => {
  const release = (page) => packService({ 'public/page.txt': page, 'data/count.txt': '0', 'old.txt': '' });
  const service = deploy(await release('one'));
  const ask = (code, env) =>
    JSON.parse(outputOnWindows(major, service.archive, { cwd: service.folder, args: [code], env }));
  ask(
    "fs.appendFileSync('data/Count.txt', '1'); fs.writeFileSync(__dirname + '/public/Upload.txt', 'up'); fs.rmSync('old.txt')",
  );
  assert.equal(ask("sh('type public\\\\page.txt')"), 'one');
  service.release(await release('two'));
  const state = "[read('data/count.txt'), fs.readdirSync('public'), read('public/page.txt'), fs.existsSync('old.txt')]";
  for (const env of [{}, { BOOTPACK_MODE: 'unpacked' }]) {
    assert.deepEqual(ask(state, env), ['01', ['page.txt', 'Upload.txt'], 'two', false]);
  }
});

testOnWindows(
  'what a link leads to is copied where no link can be made',
  async (major) => {
    const files = {
      'index.js': String.raw`
      const type = (file) => String(require('child_process').execSync('type "%FOLDER%\\' + file + '"', { env: { ...process.env, FOLDER: __dirname } }));
      console.log(['assets\\file.txt', 'assets\\folder\\a.txt', 'node_modules\\dep\\b.txt'].map(type).join());`,
      'real/a.txt': 'a',
      'assets/file.txt': link('../real/a.txt'),
      'assets/folder': link('../real'),
      'assets/up': link('..'),
      ...dependency('dep', {}, { 'b.txt': 'b' }),
    };
    const folder = project(files, { bootpack: { requiresUnpack: ['assets', 'dep'] } });
    for (const packing of [pack, packHomeless]) {
      for (const BOOTPACK_MODE of ['', 'unpacked']) {
        const [archive, env] = [await packing(folder), { BOOTPACK_MODE, BOOTPACK_CACHE: windowsPath(tempFolder()) }];
        for (let round = 0; round < 2; round++) assert.equal(outputOnWindows(major, archive, { env }), 'a,a,b');
      }
    }
    const cwd = tempFolder();
    outputOnWindows(major, await pack(folder), { cwd, args: ['extract'], env: { BOOTPACK_MODE: 'tools' } });
    assert.equal(fs.readFileSync(path.join(cwd, 'app/assets/folder/a.txt'), 'utf8'), 'a');
  },
  [22],
);

testOnWindows('a name that Windows forbids is reported, and stops no unpacking', async (major) => {
  const archive = await packHomeless(project({ 'index.js': "console.log('ran')", 'a?/b.txt': '' }));
  const { status, stdout, stderr } = runOnWindows(major, archive, { env: { BOOTPACK_MODE: 'unpacked' } });
  assert.deepEqual([status, stdout], [0, 'ran\n']);
  assert.match(stderr, /^warning: a\? is not written .*\[BOOTPACK_BAD_FILE_NAME\]\n.*\n$/);
});

testOnWindows('a start script with flags, variables and a step runs', async (major) => {
  const files = {
    'step.js': "console.log('step')",
    'server.js': 'console.log(process.env.STAGE, typeof gc, process.argv.slice(2)); process.exitCode = 3;',
  };
  const start = 'node step.js && STAGE=live node --expose-gc server.js one';
  const result = runOnWindows(major, await pack(project(files, { scripts: { start } })), { args: ['t w o'] });
  assert.deepEqual(result, { status: 3, stdout: "step\nlive function [ 'one', 't w o' ]\n", stderr: '' });
});

testOnWindows(
  'a build finds the executable files, and its archive runs on Linux',
  async (major) => {
    const files = {
      'index.js':
        "console.log(['run.sh', 'program'].map((name) => require('child_process').execFileSync(__dirname + '/' + name) + '').join());",
      'run.sh': '#!/bin/sh\nprintf script',
      program: fs.readFileSync('/bin/true'),
      'notes.sh': 'no shebang',
      ...dependency('dep', { bin: { dep: './cli.js' } }, { 'cli.js': '' }),
    };
    const cwd = project(files);
    const summary = outputOnWindows(major, CLI, { cwd, args: ['build', '--output', 'my apps\\app.zip'] });
    assert.match(summary, /^Run it with: node "my apps\\app\.zip"$/m);
    const archive = path.join(cwd, 'my apps/app.zip');
    assert.equal(output(archive), 'script,');
    const destination = tempFolder();
    assert.equal(cli(['extract', archive, '--destination', destination]).status, 0);
    const executables = Object.entries(snapshot(destination)).filter(([, state]) => state && state.startsWith('64 '));
    assert.deepEqual(
      executables.map(([name]) => name),
      ['node_modules/dep/cli.js', 'program', 'run.sh'],
    );
  },
  [22],
);

testOnWindows(
  'npm and a credential helper can be .cmd files',
  async (major) => {
    const tools = writeFiles({
      'npm.cmd': '@echo npm error asked to %~1 1>&2\r\n@exit /b 1\r\n',
      'docker-credential-test.cmd': '@echo {"Username":"me","Secret":"%~1"}\r\n',
      'config.json': { credsStore: 'test' },
    });
    const { stderr } = runOnWindows(major, CLI, { args: ['build', 'npm:any'], searchPath: [tools] });
    assert.match(stderr, /npm could not install npm:any: asked to install \[BOOTPACK_NPM_FAILED\]/);

    const module = JSON.stringify(windowsPath(bundleSource('src/image/credentials.ts')));
    const script = writeFiles({
      'ask.js': `console.log(require(${module}).credentialsFor({ host: 'localhost', repository: 'app' }).credentials);`,
    });
    const options = { searchPath: [tools], env: { DOCKER_CONFIG: windowsPath(tools) } };
    assert.equal(outputOnWindows(major, path.join(script, 'ask.js'), options), "{ username: 'me', password: 'get' }");
  },
  [22],
);

testOnWindows(
  'a start script that needs a shell gets cmd.exe, with npm and the programs of packages',
  async (major) => {
    const show = (name) => `console.log('${name}', JSON.stringify(process.argv.slice(2)), process.env.STAGE)`;
    const scripts = {
      start: 'tsc && node fail.js || set STAGE=late&& npm run inner -- %OS%',
      preinner: 'tool "a b"',
      inner: 'node show.js',
    };
    const files = {
      'fail.js': 'process.exit(1)',
      'show.js': `${show('app')}; process.exitCode = 4`,
      ...dependency('tool', { bin: 'cli.js' }, { 'cli.js': show('tool') }),
    };
    const service = deploy(await pack(project(files, { scripts, devDependencies: { tool: '1' } })));
    const { status, stdout, stderr } = runOnWindows(major, service.archive, { args: ['two words'] });
    assert.deepEqual(
      [status, stderr, stdout.trim().split(/\r?\n/)],
      [4, '', ['tool ["a b"] late', 'app ["Windows_NT","two words"] late']],
    );
  },
);
