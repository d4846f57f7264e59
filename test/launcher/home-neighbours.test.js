// What lies beside an archive, the archive itself, and what the operator is told and shown.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { home as reportHome } from '../../dist/index.cjs';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { dependency, link, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, run, testOnEachNode } from '../support/running.js';
import { packShop } from '../support/shop.js';

const KEY = '-----BEGIN PRIVATE KEY-----\n';
const UNPACKED = { BOOTPACK_MODE: 'unpacked' };
const service = await packService({
  'README.md': 'packed',
  'public/page.html': 'page',
  'certs/tls.key': KEY,
  'certs/ca.crt': '',
});

test('what comes with a download or a set-up leaves the app its home, and does not show', () => {
  // prettier-ignore
  const names = ['.DS_Store', '._app.bootpack.zip', 'SHA256SUMS', 'checksums.txt', 'app.bootpack.zip.sha256', 'app.bootpack.zip.asc',
    'README.md', 'LICENSE', 'shop.service', 'shop.log', 'shop.log.1.gz', 'lost+found/'];
  const home = deploy(service, writeFiles(Object.fromEntries(names.map((name) => [name, 'theirs']))));
  const look =
    "[__dirname, fs.readdirSync('.'), read('README.md'), ['LICENSE', 'shop.log', 'app.bootpack.zip'].filter(fs.existsSync)]";
  const packed = ['README.md', 'certs', 'index.js', 'package.json', 'public'];
  assert.deepEqual(home.ask(look), [home.folder, packed, 'packed', []]);
  // What the app writes to is its own.
  home.ask("fs.appendFileSync('shop.log', ' and ours'), fs.writeFileSync('new.log', '')");
  assert.deepEqual(home.ask("[read('shop.log'), fs.existsSync('new.log')]"), ['theirs and ours', true]);
});

test('a secret that was left out is found at its own path, or beside the archive', () => {
  for (const env of [{}, UNPACKED]) {
    for (const name of ['certs/tls.key', 'tls.key']) {
      const home = deploy(service, writeFiles({ [name]: KEY, '.env': 'A=1' }));
      const look = "[read('certs/tls.key'), read(__dirname + '/public/../.env'), fs.existsSync('public/.env')]";
      assert.deepEqual(home.ask(look, { env }), [KEY, 'A=1', false]);
      assert.deepEqual(home.ask(look, { env: { ...env, BOOTPACK_HOME: tempFolder() } }), [KEY, 'A=1', false]);
    }
  }
  const shared = deploy(service, writeFiles({ '.env': 'A=1' }));
  fs.chmodSync(shared.folder, 0o777);
  assert.equal(shared.ask("fs.existsSync('.env')", { env: { BOOTPACK_HOME: tempFolder() } }), false);
});

testOnEachNode('an app that has no home is told so when it evidently needs one, and a tool never', async (node) => {
  const crowded = deploy(service, writeFiles({ 'notes.txt': '' }));
  const quiet = "[read(__dirname + '/public/page.html'), ['missing', 'package.json', 'notes.txt'].map(fs.existsSync)]";
  assert.deepEqual(crowded.ask(quiet, { node }), ['page', [false, false, true]]);
  for (const code of [
    "fs.existsSync('public/page.html')",
    "fs.promises.stat(require('path').resolve('public')).catch(() => false)",
  ]) {
    assert.equal(
      crowded.askWarned(/packed public.* also holds notes\.txt \[BOOTPACK_NO_HOME\]/, code, { node }),
      false,
    );
  }
  const twins = { 'notes.txt': '', 'public/page.html': 'real' };
  deploy(service, writeFiles(twins)).askWarned(/also holds public \[BOOTPACK_NO_HOME\]/, '0', { node });
  const tool = await packService({ 'public/page.html': '', 'data/a': '' }, { bin: 'index.js' });
  assert.equal(deploy(tool, writeFiles(twins)).ask("fs.existsSync('data/a')", { node }), false);
});

testOnEachNode('the archive is no file of the project, whatever its name', async (node) => {
  const files = {
    'app.js': "module.exports = 'module'",
    'routes/index.js': "module.exports = 'folder'",
    'routes/a.txt': 'a',
  };
  const archive = await packService(files);
  const look = `[require('./app'), require('./routes'), read('routes/a.txt'), fs.existsSync('app'), fs.readdirSync('routes'),
    codeOf(() => fs.writeFileSync(process.env.NAME, ''))]`;
  for (const [name, isLink] of [['app'], ['app.js'], ['routes'], ['app', true]]) {
    const folder = writeFiles(
      isLink ? { 'app-1.zip': fs.readFileSync(archive), app: link('app-1.zip') } : { [name]: fs.readFileSync(archive) },
    );
    const options = { node, cwd: folder, args: [look], env: { NAME: name } };
    assert.deepEqual(JSON.parse(output(path.join(folder, name), options)).slice(0, 5), [
      'module',
      'folder',
      'a',
      false,
      ['a.txt', 'index.js'],
    ]);
    assert.ok(fs.readFileSync(path.join(folder, name)).equals(fs.readFileSync(archive)));
    assertFailure(
      run(path.join(folder, name), { ...options, env: UNPACKED }),
      'BOOTPACK_BAD_HOME',
      /Rename the archive/,
    );
  }
  assert.equal(deploy(archive).ask('fs.statSync(process.bootpack.archive).size', { node }), fs.statSync(archive).size);
});

test('the home command shows what wins, is overruled, removed and set aside, and changes nothing but by --prune', async () => {
  const home = deploy(await packShop(1));
  const report = (...flags) => JSON.parse(cli(['home', home.archive, '--json', ...flags]).stdout);
  const nothing = { wins: [], overruled: [], removed: [], setAside: [], pruned: [] };
  assert.deepEqual(
    [report(), fs.readdirSync(home.folder)],
    [{ home: home.folder, isCurrent: false, ...nothing }, ['app.bootpack.zip']],
  );

  home.ask(
    "sh('true', { cwd: '.' }), fs.writeFileSync('build/page.html', ''), fs.appendFileSync('top.txt', '!'), fs.rmSync('data/constant.txt')",
  );
  home.release(await packShop(2)).askAloud('0');
  writeFiles({ 'job.js': EVALUATOR + ' ', ...dependency('dep', { version: '10.0.0' }) }, home.folder);
  const before = snapshot(home.folder);
  const expected = {
    home: home.folder,
    isCurrent: true,
    wins: ['top.txt'],
    overruled: ['job.js', 'node_modules/dep/index.js', 'node_modules/dep/package.json'],
    removed: ['data/constant.txt'],
    setAside: ['build/page.html'],
    pruned: [],
  };
  const inTools = (...args) => output(home.archive, { args: ['home', ...args], env: { BOOTPACK_MODE: 'tools' } });
  assert.deepEqual([report(), JSON.parse(inTools('--json'))], [expected, expected]);
  assert.equal(inTools(), cli(['home', home.archive]).stdout.trimEnd());
  assert.match(inTools(), /^Home: .*\n\n.*\n {2}top\.txt\n[^]*writable[^]*until --prune:\n {2}build\/page\.html$/);
  assert.deepEqual(snapshot(home.folder), before);

  assert.deepEqual(report('--prune'), { ...expected, setAside: [], pruned: ['build/page.html'] });
  assert.deepEqual(
    snapshot(home.folder),
    Object.fromEntries(Object.entries(before).filter(([name]) => !name.includes('set-aside'))),
  );
});

test('the home command says why there is no home, and makes none', async () => {
  const { archive, folder, at } = deploy(service, writeFiles({ 'notes.txt': '' }));
  assert.equal(cli(['home', archive]).stdout, `No home: ${folder} also holds notes.txt\n`);
  assert.match(cli(['home', archive], { env: { BOOTPACK_HOME: at('new') } }).stdout, /^Home: .*\/new\n/);
  assert.equal(fs.existsSync(at('new')), false);
  assert.match((await reportHome(await packService({}, { bin: 'index.js' }))).reason, /a tool/);
  assertFailure(cli(['home', at('missing.zip')]), 'BOOTPACK_NO_ARCHIVE');
});
