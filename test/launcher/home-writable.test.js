// The `writable` setting, and what names it.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { dependency, project, tempFolder, writeFiles } from '../support/projects.js';
import { output, pack, testOnEachNode } from '../support/running.js';

const FILES = {
  'settings.js': "module.exports = 'packed'",
  'conf/more.mjs': "export default 'packed'",
  // Enough for the start-up cache to be worth saving.
  'large.js': `/*${' '.repeat(100_000)}*/`,
  ...dependency('dep'),
};
const LOOK =
  "require('./large.js'), import('./conf/more.mjs').then((more) => [require('./settings.js'), more.default, require('dep')])";
const OVERRIDES = { 'settings.js': "module.exports = 'edited'", 'conf/more.mjs': "export default 'edited'" };
const [fixed, opened] = [
  await packService(FILES),
  await packService(FILES, { bootpack: { writable: ['settings.js', '**/*.mjs'] } }),
];

testOnEachNode('edited code is used where it is writable and warned of elsewhere, on warm starts too', (node) => {
  const [strict, open] = [deploy(fixed), deploy(opened)];
  for (const home of [strict, open]) {
    for (let i = 0; i < 3; i++) assert.deepEqual(home.ask(LOOK, { node }), ['packed', 'packed', 'dep@1.0.0']);
    writeFiles(OVERRIDES, home.folder);
  }
  const { answer, stderr } = strict.askAloud(LOOK, { node });
  assert.deepEqual(answer, ['packed', 'packed', 'dep@1.0.0']);
  assert.match(
    stderr,
    /more\.mjs is not used.*CODE_OVERRULED\]\n.*writable.*\n.*settings\.js is not used.*\n.*"settings\.js" to the writable/,
  );
  for (const env of [{}, { BOOTPACK_MODE: 'unpacked' }]) {
    assert.deepEqual(open.ask(LOOK, { node, env }), ['edited', 'edited', 'dep@1.0.0']);
  }
});

test('the app can change what is writable, and a refused write names the setting', () => {
  const write = (name) => `fs.promises.writeFile('${name}', 'module.exports = 1').catch((error) => error.message)`;
  const home = deploy(opened);
  assert.deepEqual([home.ask(write('settings.js')), home.ask("require('./settings')")], [null, 1]);
  assert.match(home.ask(write('large.js')), /^EROFS: .*add "large\.js" to the writable setting/);
  assert.match(home.ask(write('node_modules/dep/a.mjs')), /^EROFS: .*add "node_modules" to the writable setting/);
});

const plugin = writeFiles({
  'package.json': { name: '@acme/extra', version: '1.0.0' },
  'index.js': "module.exports = 'extra with ' + require('dep')",
});
const npm = fs.realpathSync(execFileSync('sh', ['-c', 'command -v npm'], { encoding: 'utf8' }).trim());
const tarball = path.join(
  plugin,
  execFileSync(process.execPath, [npm, 'pack', '--silent', '--no-update-notifier'], {
    cwd: plugin,
    encoding: 'utf8',
  }).trim(),
);

testOnEachNode(
  'with writable packages, npm installs a plugin in the home, which later starts and releases find',
  async (node) => {
    const release = (version) =>
      packService(
        { 'main.cjs': EVALUATOR, 'own.js': 'export default 1', ...FILES, ...dependency('dep', { version }) },
        { type: 'module', main: 'main.cjs', dependencies: { dep: '*' }, bootpack: { writable: 'node_modules' } },
      );
    const home = deploy(await release('1.0.0'));
    const look =
      "import('./own.js').then((own) => [own.default, codeOf(() => require('@acme/extra')), fs.readdirSync('node_modules')])";
    for (let i = 0; i < 3; i++) assert.deepEqual(home.ask(look, { node }), [1, 'MODULE_NOT_FOUND', ['dep']]);
    const args = [
      npm,
      'install',
      '--offline',
      '--no-audit',
      '--no-fund',
      '--no-update-notifier',
      '--loglevel=error',
      '--cache',
      tempFolder(),
      tarball,
    ];
    const install = `cp.execFileSync(process.execPath, ${JSON.stringify(args)}, { cwd: __dirname }), require('@acme/extra')`;
    assert.equal(home.ask(install, { node }), 'extra with dep@1.0.0');
    const names = ['.package-lock.json', '@acme', 'dep'];
    assert.deepEqual(home.ask(look, { node }), [1, 'extra with dep@1.0.0', names]);
    assert.deepEqual(home.release(await release('2.0.0')).ask(look, { node }), [1, 'extra with dep@2.0.0', names]);
  },
);

test('a module of one file in node_modules, which a child has been given, is not taken for an edited one', async () => {
  const files = {
    'index.js': `require('child_process').execFileSync('cat', [__dirname + '/node_modules/loose.js']);
      console.log(require('loose'))`,
    'node_modules/loose.js': "module.exports = 'loose'",
  };
  assert.equal(output(await pack(project(files))), 'loose');
});
