// The code checks the rules for what is packed, and what stays out can be explained.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build, inspect, which, whyAbsent } from '../../dist/index.cjs';
import { dependency, executable, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { cli, output, packHomeless, run, testOnEachNode } from '../support/running.js';

const blank = (...names) => Object.fromEntries(names.map((name) => [name, '1']));
const START = { start: 'node server.js' };

async function built(folder, options) {
  const result = await build({ project: folder, output: path.join(tempFolder(), 'app.bootpack.zip'), ...options });
  const own = (await which(result.output, '**')).find(({ isApplication }) => isApplication);
  return {
    ...result,
    names: own.files.filter((name) => name !== 'package.json'),
    packed: result.packages.map(({ name }) => name),
    said: result.warnings.map(({ message }) => message).join('\n'),
  };
}

test('what the code reaches is packed whatever files says, and no more', async () => {
  const reached = blank(
    ...['settings.json', 'views/a.ejs', 'web/static/a.css', 'locales/en.json', 'sql/001.sql', 'mail/a.txt'],
    ...['lib/deep.js', 'lib/late.mjs', 'jobs/helper.js', 'migrations/1.js', 'assets/logo.svg', 'logs/.gitkeep'],
  );
  const files = {
    'server.js': `const path = require('path'), fs = require('fs');
      require('./lib/first'); import('./lib/late.mjs');
      fs.readFileSync('settings.json'); fs.readFileSync('.env'); fs.readFileSync('./private.json');
      app.set('views', path.join(__dirname, 'views')).use(serve(__dirname + '/web/static'));
      read(\`./locales/\${language}.json\`); find('sql/*.sql'); fs.readdirSync('mail');
      fs.createWriteStream(path.join(__dirname, 'logs', 'app.log')); fs.readFileSync('data/new.db');
      knex({ migrations: { directory: 'migrations' } });
      child.fork(path.join(__dirname, 'jobs', 'worker.js'));
      // These only sound like folders: 'docs'
      stream.on('data', f); app.get('/docs', f); go(base_url + '/docs'); if (mode === 'test') f('coverage');`,
    'lib/first.js': "require('./deep'); new URL('../assets/logo.svg', here);",
    'jobs/worker.js': "require('./helper')",
  };
  const others = blank('.env', 'private.json', 'data/app.db', 'docs/a.md', 'test/a.js', 'coverage/a', 'lib/unused.js');
  const json = { files: ['server.js'], scripts: START, bootpack: { exclude: 'private.json' } };
  const app = await built(project({ ...files, ...reached, ...others }, json));
  assert.deepEqual(app.names.sort(), Object.keys({ ...files, ...reached }).sort());
  assert.equal(app.said, '');
  assert.match(app.notes.join(), /Packed although "files" does not list it.*assets\/logo\.svg/);
  assert.deepEqual(
    app.leftOut.flatMap(({ name, reason }) => (reason === 'not in "files"' ? name : [])),
    ['coverage/', 'data/', 'docs/', 'test/', 'lib/unused.js'],
  );
});

test("a tool's list loses nothing that it imports, and gains nothing that it only names", async () => {
  const files = { 'cli.js': "require('./lib'); fs.readdirSync('test')", ...blank('lib.js', 'test/a.js') };
  const app = await built(project(files, { bin: 'cli.js', files: [] }));
  assert.deepEqual([app.names, app.leftOut], [['cli.js', 'lib.js'], []]);
});

test('a folder that a library reads by itself is packed, with what its settings name', async () => {
  const files = { 'server.js': '', 'config/default.json': { store: './notes.db' }, 'notes.db': '1' };
  const json = { files: [], scripts: START, dependencies: { config: '1' } };
  const app = await built(project({ ...files, 'views/a.ejs': '1', ...dependency('config') }, json));
  assert.deepEqual(app.names.sort(), Object.keys(files).sort());
});

test('a path that leaves the project gets a warning, whose remedy works', async () => {
  const root = writeFiles({
    '.git/': '',
    '.env': '',
    'client/dist/index.html': 'page',
    'api/package.json': { scripts: START },
    'api/server.js': `const fs = require('fs'); fs.existsSync('../.env');
      console.log(fs.readFileSync(require('path').join(__dirname, '..', 'client/dist', ['index', 'html'].join('.')), 'utf8'))`,
  });
  const { warnings, said } = await built(path.join(root, 'api'));
  assert.match(said, /^the code names \.\.\/client\/dist, which lies outside/);
  writeFiles({ 'package.json': { scripts: { start: /"(.*)"/.exec(warnings[0].remedy)[1] } } }, root);
  const whole = await built(root);
  assert.deepEqual([whole.said, output(whole.output)], ['', 'page']);
});

test('a secret that the start script names gets a note', async () => {
  const files = blank('server.js', 'config/.env.live');
  const app = await built(project(files, { scripts: { start: 'ENV_PATH=./config/.env.live node server.js' } }));
  assert.match(app.notes.join(), /reads config\/\.env\.live, which is left out/);
});

const withDev = (code, start = START.start, more = {}) =>
  project(
    { 'server.js': code, 'dev.js': "require('dev-kit')", ...dependency('dev-kit'), ...more },
    { scripts: { start }, devDependencies: { 'dev-kit': '1' } },
  );

const IN_PRODUCTION = 'NODE_ENV=production node server.js';
const USES = [
  ['packed', "require('dev-kit')"],
  ['packed', "async function main() { await import('dev-kit/index.js') }", IN_PRODUCTION],
  ['packed', "require('./dev')"],
  ['packed', "if (process.env.NODE_ENV !== 'production') require('./dev')"],
  ['packed', "logger({ transport: { target: 'dev-kit' } })"],
  ['packed', "serve(path.join(__dirname, 'node_modules', 'dev-kit', 'dist'))"],
  ['packed', "new Worker(new URL('./dev.js', here))"],
  ['packed', '', 'tsx typed.ts', { 'typed.ts': "import kit from 'dev-kit'; const a: string = kit;" }],
  ['named', "try { require('dev-kit') } catch {}"],
  ['named', "if (settings.pretty) require('./dev')"],
  ['named', "use('dev-kit')"],
  ['left', "if (process.env.NODE_ENV === 'development') require('./dev')"],
  ['left', "const isLive = process.env.NODE_ENV === 'production'; isLive || import('dev-kit')", IN_PRODUCTION],
  ['left', "if (settings.isDev) require('dev-kit')", IN_PRODUCTION],
  ['left', "// require('dev-kit')\nif (name === 'dev-kit') f()"],
  ['left', '', 'tsx typed.ts', { 'typed.ts': "import type { Kit } from 'dev-kit'; let a: Kit;" }],
];

test('a devDependency is packed where it is surely loaded, and named in a warning where it may be', async () => {
  for (const [expected, ...rest] of USES) {
    const { packed, said, notes } = await built(withDev(...rest));
    const found = [packed.includes('dev-kit'), /from devDependencies.*dev-kit/.test(notes), said.includes('dev-kit')];
    assert.deepEqual(found, [expected === 'packed', expected === 'packed', expected === 'named'], rest.join());
  }
});

test('a setting that leaves a devDependency out wins over the code, and ends the warning', async () => {
  const json = { scripts: START, devDependencies: { 'dev-kit': '1' }, bootpack: { excludeDependencies: 'dev-kit' } };
  const app = await built(project({ 'server.js': "require('dev-kit')", ...dependency('dev-kit') }, json));
  assert.deepEqual([app.packed, app.said], [[], '']);
});

test('devDependencies that a framework finds by itself, or that its settings import, are packed', async () => {
  const devDependencies = blank('marked', 'frame-plugin-a', 'analyser', 'frame-tester', 'other-plugin-a');
  const files = Object.assign(
    { 'frame.config.mjs': "import 'analyser'", ...dependency('frame', { bin: 'index.js' }) },
    ...Object.keys(devDependencies).map((name) =>
      dependency(name, name === 'marked' ? { frame: { isHook: true } } : {}),
    ),
  );
  const app = await built(
    project(files, { scripts: { start: 'frame' }, dependencies: { frame: '1' }, devDependencies }),
  );
  assert.deepEqual([app.packed, app.said], [['analyser', 'frame', 'frame-plugin-a', 'marked'], '']);
});

test("a member of a monorepo gets the workspace and the root's package that it imports without depending on them", async () => {
  const root = writeFiles({
    'package.json': { workspaces: ['*'], devDependencies: { hoisted: '1' } },
    '.gitignore': 'generated',
    'api/package.json': { name: 'api', scripts: START, devDependencies: { shared: '*' } },
    'api/server.js': "console.log(require('shared'))",
    'shared/package.json': { name: 'shared', files: ['index.js'] },
    'shared/index.js': "module.exports = require('./generated/a') + require('hoisted')",
    'shared/generated/a.js': "module.exports = 'made '",
    'node_modules/shared': link('../shared'),
    ...dependency('hoisted'),
  });
  assert.equal(output((await built(path.join(root, 'api'))).output), 'made hoisted@1.0.0');
});

test('what a command of the app runs is packed: a module, and the program of a devDependency', async () => {
  const files = {
    'server.js': `const { execSync } = require('child_process');
      process.stdout.write(execSync('node jobs/seed.js && migrate up'));
      /x/.exec('linter');`,
    'jobs/seed.js': "console.log(require('../rows'))",
    'rows.js': 'module.exports = 3',
    ...dependency(
      'orm',
      { bin: { migrate: 'cli.js' } },
      { 'cli.js': executable('#!/usr/bin/env node\nconsole.log("up")') },
    ),
    'node_modules/.bin/migrate': link('../orm/cli.js'),
    ...dependency('linter'),
  };
  const app = await built(project(files, { files: [], scripts: START, devDependencies: { orm: '1', linter: '1' } }));
  assert.deepEqual([app.said, app.packed], ['', ['orm']]);
  assert.equal(output(app.output, { cwd: path.dirname(app.output) }), '3\nup');
});

test('a compiler that runs with the app gets its presets and plugins', async () => {
  const names = ['@babel/register', '@babel/preset-env', 'babel-plugin-paths', '@babel/runtime', 'babel-jest'];
  const packedFor = async (code, start) => {
    const files = Object.assign({ 'server.js': code }, ...names.map((name) => dependency(name)));
    const devDependencies = Object.fromEntries(names.map((name) => [name, '1']));
    return (await built(project(files, { scripts: { start }, devDependencies }))).packed.sort();
  };
  const compiling = ['@babel/preset-env', '@babel/register', 'babel-plugin-paths'];
  assert.deepEqual(await packedFor('', 'node -r @babel/register server.js'), compiling);
  assert.deepEqual(await packedFor("require('@babel/register')", START.start), compiling);
  assert.deepEqual(await packedFor("require('@babel/runtime')", START.start), ['@babel/runtime']);
});

test("the member that a monorepo's root starts is checked against its own lists", async () => {
  const files = {
    'api/package.json': { name: 'api', files: ['server.js'], scripts: START, devDependencies: { 'dev-kit': '1' } },
    'api/server.js':
      "const log = { target: 'dev-kit' }; console.log(require(log.target), require('fs').readdirSync('public'))",
    'api/.gitignore': 'public',
    'api/public/page': '',
    'node_modules/api': link('../api'),
    ...dependency('dev-kit'),
  };
  const app = await built(
    project(files, { workspaces: ['api'], dependencies: {}, scripts: { start: 'npm start -w api' } }),
  );
  assert.equal(output(app.output, { cwd: path.dirname(app.output) }), "dev-kit@1.0.0 [ 'page' ]");
});

test('a key in a test folder gets no warning', async () => {
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  assert.equal((await built(project({ 'index.js': '', 'test/tls.js': JSON.stringify(pem) }))).said, '');
});

const ASKS = `const fs = require('fs'), path = require('path');
(async () => {
  for (const name of process.argv.slice(2)) {
    const [way, target] = name.split(':'), file = path.join(__dirname, target);
    const ways = {
      read: () => fs.readFileSync(file), list: () => fs.promises.readdir(file), require: () => require(target),
      stat: () => new Promise((_, reject) => fs.stat(file, reject)), import: () => import(target),
    };
    try { await ways[way](); console.log('found'); }
    catch (error) { console.log(error.code, /boot-pack left (.*?;)/.exec(error.message)?.[1]); }
  }
})();`;

const sparse = () =>
  project(
    {
      'server.js': ASKS,
      ...blank('themes/a/b.css', 'extra.js', 'lib/notes.md', 'lib/a.js', 'lib/.env', 'lib/.cache/a'),
      ...dependency('dev-kit', { dependencies: { inner: '1' } }),
      ...dependency('inner'),
      ...dependency('heavy'),
    },
    {
      files: ['server.js', 'lib'],
      scripts: START,
      dependencies: { heavy: '1' },
      devDependencies: { 'dev-kit': '1' },
      bootpack: { exclude: '**/*.md', excludeDependencies: 'heavy' },
    },
  );

const UNLISTED = 'out of the archive, as "files" in package.json does not list it;';
const FOR_DEVELOPMENT = 'out of the archive, as only devDependencies need it;';
const ANSWERS = {
  'read:themes/a/b.css': `ENOENT themes ${UNLISTED}`,
  'list:themes': `ENOENT themes ${UNLISTED}`,
  'stat:lib/notes.md': 'ENOENT lib/notes.md out of the archive, as bootpack.exclude matches it;',
  'read:lib/.env': 'ENOENT lib/.env out of the archive, as it is a secret;',
  'list:lib/.cache': 'ENOENT lib/.cache out of the archive, as it is a cache;',
  'read:node_modules/inner/index.js': `ENOENT node_modules/inner ${FOR_DEVELOPMENT}`,
  'require:./extra': `MODULE_NOT_FOUND extra.js ${UNLISTED}`,
  'import:./extra.js': `ERR_MODULE_NOT_FOUND extra.js ${UNLISTED}`,
  'require:dev-kit/index.js': `MODULE_NOT_FOUND node_modules/dev-kit ${FOR_DEVELOPMENT}`,
  'import:dev-kit': `ERR_MODULE_NOT_FOUND node_modules/dev-kit ${FOR_DEVELOPMENT}`,
  'require:heavy': 'MODULE_NOT_FOUND node_modules/heavy out of the archive, as bootpack.excludeDependencies covers it;',
  'read:never.txt': 'ENOENT undefined',
  'require:never': 'MODULE_NOT_FOUND undefined',
};

testOnEachNode("a miss of what was left out names the rule, and keeps Node's code", async (node) => {
  const [folder, home, args] = [sparse(), tempFolder(), Object.keys(ANSWERS)];
  const { output: inHome } = await built(folder);
  for (const archive of [await packHomeless(folder), inHome, inHome, inHome]) {
    assert.deepEqual(output(archive, { node, home, args }).split('\n'), Object.values(ANSWERS));
  }
  writeFiles(blank('themes/a/b.css', 'extra.js'), path.dirname(inHome));
  assert.equal(output(inHome, { node, home, args: ['read:themes/a/b.css', 'require:./extra'] }), 'found\nfound');
});

testOnEachNode("an uncaught miss shows the rule, and no line of the launcher's", async (node) => {
  const { stderr } = run((await built(withDev("require(['dev', 'kit'].join('-'))"))).output, { node });
  assert.match(stderr, /^node:internal[^]*Cannot find module 'dev-kit' \(boot-pack left .*bootpack\.include\)/);
  assert.ok(stderr.length < 2000, stderr);
});

test('which says why a path or a package is not there', async () => {
  const { output: archive } = await built(sparse());
  assert.match(await whyAbsent(archive, './themes/a/b.css'), /left themes out.*"files".*bootpack\.include/);
  assert.deepEqual([await whyAbsent(archive, 'lib'), await whyAbsent(archive, 'never')], [undefined, undefined]);
  const { status, stdout } = cli(['which', archive, 'dev-kit']);
  assert.deepEqual([status, stdout.includes(FOR_DEVELOPMENT)], [1, true]);
});

test("the record holds nothing of a build's own outputs, so a second build gives the same bytes", async () => {
  const folder = sparse();
  const digests = [];
  for (const name of ['app.bootpack.zip', 'out/a.zip', 'app.bootpack.zip', 'b.zip']) {
    await build({ project: folder, output: path.join(folder, name) });
    digests.push((await inspect(path.join(folder, name))).manifest['Bootpack-Digest']);
    output(path.join(folder, name));
  }
  assert.ok(digests[0] && fs.existsSync(path.join(folder, 'out', '.bootpack')));
  assert.equal(new Set(digests).size, 1);
});
