import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import semver from 'semver';
import { inspect } from '../../dist/index.cjs';
import { CASES } from '../support/corpus.js';
import { copyInstalled, REPOSITORY } from '../support/installs.js';
import { copyOf, dependency, filesIn, project, seeded, tempFolder, writeFiles } from '../support/projects.js';
import { cli, output, pack, run, testOnEachNode } from '../support/running.js';
import { importSource } from '../support/source.js';
import { withByteChanged } from '../support/zips.js';

const fixture = (name) => path.join(REPOSITORY, 'fixtures/plugin-host', name);
const [hostFolder, ...pluginFolders] = ['host', 'audit', 'report', 'status'].map((name) =>
  copyInstalled(fixture(name), tempFolder()),
);
const [audit, report, status] = await Promise.all(pluginFolders.map((folder) => pack(folder)));
const deployed = {
  'plugins/1.zip': copyOf(status),
  'plugins/2.zip': copyOf(audit),
  'plugins/3.zip': copyOf(report),
  'plugins/counter': copyOf(fixture('shared/counter')),
};
const host = await pack(hostFolder);
writeFiles(deployed, path.dirname(host));
writeFiles(deployed, hostFolder);

const SERVED = [
  'host {"semver":"7.6.3","counted":1}',
  'report {"semver":"5.7.2","sameExpress":true,"counted":2,"title":"Daily report","inWorker":["5.7.2","function"],"lines":["audited"]}',
  'audit {"semver":"6.3.1","sameExpress":true,"counted":3,"unexported":"ERR_PACKAGE_PATH_NOT_EXPORTED","undeclared":"ERR_MODULE_NOT_FOUND"}',
  'status {"semver":"7.6.3","sameExpress":true}',
].join('\n');

testOnEachNode('a host loads three plugins, by require and by import, packed and in place', (node) => {
  const home = tempFolder();
  for (const BOOTPACK_MAIN of ['server.cjs', 'server.mjs']) {
    for (const direct of [false, true, false]) {
      assert.equal(output(host, { node, home, direct, env: { BOOTPACK_MAIN } }), SERVED);
    }
    assert.deepEqual(cli(['run', hostFolder], { node, env: { BOOTPACK_MAIN } }), {
      status: 0,
      stdout: `${SERVED}\n`,
      stderr: '',
    });
  }
  assert.deepEqual(
    filesIn(home).filter((name) => name.includes('app.bootpack.zip')),
    [],
  );
  assert.equal(output(status, { node }), 'alone 5.7.2 function');
});

test('a plugin does not pack its peers', async () => {
  assert.deepEqual(
    (await inspect(report)).packages.map(({ name }) => name),
    ['semver'],
  );
});

test('BOOTPACK_DEBUG tells who asked, which realms were searched, and which answered', () => {
  const { stderr } = run(host, { env: { BOOTPACK_DEBUG: '1' } });
  assert.match(
    stderr,
    /index\.js \(plugin report\) asked for counter; searched plugin report, host, shared; shared answered with .*plugins.counter$/m,
  );
  assert.match(stderr, /\(plugin audit\) asked for status; searched plugin audit, host, shared; none answered$/m);
});

const plugin = (name, json = {}, files = {}, options = {}) =>
  pack(project({ 'index.js': `module.exports = '${name}';`, ...files }, { name, ...json }), {
    layout: 'plugin',
    ...options,
  });
const requiring = (requires) => ({ bootpack: { plugin: { requires } } });
const lister = {
  'index.js': "console.log(process.bootpack.plugins.map(({ name }) => require(name)).join(' '))",
  ...dependency('frame', { version: '2.0.0' }),
};

test('a plugin that cannot work is left out with its cause, and the rest start', async () => {
  const damaged = await plugin('damaged');
  fs.writeFileSync(damaged, withByteChanged(fs.readFileSync(damaged), fs.readFileSync(damaged).indexOf("'damaged'")));
  const faulty = [
    [
      await plugin('needy', requiring({ absent: '1' })),
      /needy@1\.0\.0 .*requires the plugin absent@1, which is missing/,
    ],
    [await plugin('follower', requiring(['needy'])), /follower@.*requires the plugin needy@\*, which is left out/],
    [await plugin('picky', requiring({ good: '^2' })), /picky@.*good@\^2, but the version found is 1\.0\.0/],
    [await plugin('hen', requiring({ egg: '*' })), /hen@.*cycle: egg -> hen -> egg/],
    [await plugin('egg', requiring({ hen: '*' })), /egg@.*cycle/],
    [await plugin('good', { version: '9.0.0' }), /good@9\.0\.0 .*duplicate/],
    [await plugin('frame'), /frame@.*duplicate: the host has/],
    [
      await plugin('old', { peerDependencies: { frame: '^1' } }),
      /old@.*peer dependency frame@\^1, but the host has version 2\.0\.0/,
    ],
    [
      await plugin('lonely', { peerDependencies: { absent: '*' } }),
      /lonely@.*peer dependency absent@\*, which the host does not have/,
    ],
    [
      await plugin('licensed', { bootpack: { plugin: { requiredFiles: 'key.lic' } } }),
      /licensed@.*required file key\.lic is missing/,
    ],
    [damaged, /is left out: .* is damaged/],
    [path.join(writeFiles({ 'junk.zip': 'junk' }), 'junk.zip'), /junk\.zip is not a boot-pack archive/],
    [path.join(tempFolder(), 'absent'), /absent is on the loader path but does not exist/],
  ];
  const sound = [
    await plugin('a-user', {
      ...requiring({ good: '1.x' }),
      peerDependencies: { absent: '*' },
      peerDependenciesMeta: { absent: { optional: true } },
    }),
    await plugin('good'),
  ];
  const result = run(await pack(project(lister)), {
    env: { BOOTPACK_PATH: `${[...sound, ...sound, ...faulty.map(([file]) => file)].join(', ')},` },
  });
  assert.deepEqual([result.status, result.stdout], [0, 'good a-user\n']);
  for (const [, cause] of faulty) assert.match(result.stderr, cause);
  assert.equal(result.stderr.match(/^warning: /gm).length, faulty.length);
});

test('with trustedKeys, only plugins signed by those keys load', async () => {
  const pem = {
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  };
  const [trusted, other] = [0, 1].map(() => generateKeyPairSync('ed25519', pem));
  const strict = await pack(
    project({ ...lister, 'keys/a.pem': trusted.publicKey }, { bootpack: { plugin: { trustedKeys: 'keys/a.pem' } } }),
  );
  const plugins = [
    await plugin('signed', {}, {}, { sign: trusted.privateKey }),
    await plugin('foreign', {}, {}, { sign: other.privateKey }),
    await plugin('unsigned'),
  ];
  const { stdout, stderr } = run(strict, { env: { BOOTPACK_PATH: plugins.join() } });
  assert.equal(stdout, 'signed\n');
  assert.match(stderr, /no signature by a trusted key[^]*is not signed/);
});

testOnEachNode(
  'requirements are transitive, and nested dependencies, children and hooks keep the realms',
  async (node) => {
    const asks = (...names) =>
      `[${names.map((name) => `(() => { try { return require('${name}'); } catch (e) { return e.code; } })()`)}].join(' ')`;
    const files = {
      'index.js': `module.exports = ${asks('base', 'other', 'frame', 'helper', 'plain')};`,
      'child.js': "console.log(require('./index.js'))",
      ...dependency('helper', { dependencies: { frame: '1' } }, { 'index.js': "module.exports = require('frame');" }),
      ...dependency('helper/node_modules/frame'),
    };
    const plugins = [
      await plugin(
        'top',
        { ...requiring(['middle']), dependencies: { helper: '1' }, peerDependencies: { frame: '2' } },
        files,
      ),
      await plugin('middle', requiring(['base'])),
      await plugin('base'),
      await plugin('other'),
    ];
    const shared = writeFiles({
      ...dependency('plain', {}, { 'index.js': `module.exports = ${asks('frame', 'sibling')};` }),
      ...dependency('sibling'),
      ...dependency('frame', { version: '3.0.0' }),
    });
    const script = `
    process.noDeprecation = true;
    require('module').register('data:text/javascript,');
    import('top').then((top) => console.log(top.default + '\\n' + require('child_process').execFileSync(process.execPath, [require.resolve('top/child')])));`;
    const seen = 'base MODULE_NOT_FOUND frame@2.0.0 frame@1.0.0 frame@2.0.0 sibling@1.0.0';
    assert.equal(
      output(await pack(project({ ...lister, 'index.js': script })), {
        node,
        env: { BOOTPACK_PATH: [...plugins, shared].join() },
      }),
      `${seen}\n${seen}`,
    );
  },
);

testOnEachNode('a plugin has addons', async (node) => {
  const folder = CASES.find(({ name }) => name === 'native-addon').layOut();
  const expected = output(path.join(folder, 'main.js'), { node });
  assert.equal(
    output(await pack(project({ 'index.js': "require('native-addon')" })), {
      node,
      env: { BOOTPACK_PATH: await pack(folder, { layout: 'plugin' }) },
    }),
    expected,
  );
});

test("the launcher's reading of ranges agrees with the semver package", async () => {
  const { satisfies } = await importSource('launcher/plugins/ranges.ts');
  const random = seeded(1);
  const version = () =>
    `${random.below(3)}.${random.below(3)}.${random.below(2)}${random.pick(['', '', '', '-0', '-beta', '-beta.2', '-beta.10', '+build'])}`;
  const part = () =>
    random.pick([
      () => random.pick(['^', '~', '>=', '<', '<=', '>', '']) + version(),
      () => `${random.below(3)}.x`,
      () => `${version()} - ${version()}`,
    ])();
  for (let round = 0; round < 5000; round++) {
    const [actual, range] = [version(), random.pick([part, () => `${part()} || ${part()}`])()];
    const comparators = semver.validRange(range);
    if (comparators !== '*') {
      assert.equal(satisfies(actual, comparators), semver.satisfies(actual, range), `${actual} in ${range}`);
    }
  }
});
