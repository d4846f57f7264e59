// Whether an image would start on its base, as whom, and with which times on its files.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { test } from 'node:test';
import { image } from '../../dist/index.cjs';
import { baseLayout, openTarball } from '../support/images.js';
import { dependency, executable, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { needs } from '../support/running.js';

/** The marks of a real one. */
const nodeProgram = (version, loader = '/lib64/ld-linux-x86-64.so.2') => `${loader.padEnd(8192)}node.js/v${version}\0`;
const MUSL = '/lib/ld-musl-x86_64.so.1';
const withNode = (...marks) => ({ 'usr/local/bin/node': nodeProgram(...marks) });

function build({ layers = [withNode('24.1.0')], config, history, files, json }) {
  return image({
    project: project({ 'index.js': '', ...files }, json),
    base: `oci:${baseLayout(
      layers.map((layer) => writeFiles(layer)),
      { config, history },
    )}`,
    tag: 'example.invalid/app:1',
    output: path.join(tempFolder(), 'image.tar'),
  });
}

const native = (name, libc) => dependency(name, { os: ['linux'], cpu: [process.arch], libc: [libc] });
const addon = (...contents) =>
  dependency('addon', {}, Object.fromEntries(contents.map((text, i) => [`prebuilds/${i}.node`, text])));
const linuxOnly = { skip: process.platform !== 'linux' && 'another system would fetch packages for Linux' };

const NEEDS_SHELL = { scripts: { start: 'node index.js | cat' } };

const CASES = {
  'a fitting base': [{ files: { ...native('tool-gnu', 'glibc'), ...addon('libc.so.6 napi_register_module_v1') } }],
  'no Node': [{ layers: [{ 'bin/sh': '' }] }, /LACKS_NODE.*node:24-slim/],
  'a Node that a later layer removes': [{ layers: [withNode('24.1.0'), { 'usr/local/.wh.bin': '' }] }, /LACKS_NODE/],
  'a Node in a folder that a later layer replaces': [
    { layers: [withNode('24.1.0'), { 'usr/.wh..wh..opq': '' }] },
    /LACKS_NODE/,
  ],
  'a Node off the PATH': [{ layers: [{ 'opt/bin/node': '' }] }, /LACKS_NODE.*has \/opt\/bin\/node/],
  'a Node behind links': [{ layers: [{ 'opt/n/bin/node': nodeProgram('22.12.0'), 'usr/local': link('../opt/n') }] }],
  'a Node as the entry point': [{ layers: [{ 'nodejs/bin/node': '' }], config: { Entrypoint: ['/nodejs/bin/node'] } }],
  'an old Node': [{ layers: [withNode('18.20.8')] }, /NODE_VERSION.*18\.20\.8, and the launcher needs/],
  'an old Node in a shared library': [
    { layers: [{ 'usr/local/bin/node': '', 'usr/lib/libnode.so.108': nodeProgram('18.19.0') }] },
    /NODE_VERSION.*18\.19\.0/,
  ],
  'an old Node, by its variable': [{ config: { Env: ['NODE_VERSION=22.11.0'] } }, /NODE_VERSION.*22\.11\.0/],
  'a Node that the app rules out': [{ json: { engines: { node: '>=26' } } }, /NODE_VERSION.*"engines".*>=26/],
  'glibc packages on musl': [
    { layers: [withNode('24.1.0', MUSL)], files: native('tool-gnu', 'glibc') },
    /LIBC.*tool-gnu@1\.0\.0 is for glibc.*--platform linux-\w+-musl/,
  ],
  'packages for both on musl': [
    { layers: [withNode('24.1.0', MUSL)], files: { ...native('tool-gnu', 'glibc'), ...native('tool-musl', 'musl') } },
  ],
  'a glibc addon on Alpine, by its history': [
    { history: [{ created_by: 'ADD alpine-minirootfs-3.22.0.tar.gz /' }], files: addon('libc.so.6') },
    /LIBC/,
  ],
  'a musl addon on glibc': [{ files: addon('libc.musl-x86_64.so.1') }, /LIBC.*is for musl/],
  'an addon for another ABI': [
    { files: addon('node_register_module_v115') },
    /ABI.*\(ABI 137\).*for Node 20 \(ABI 115\).*npm rebuild/,
  ],
  'addons for several ABIs': [{ files: addon('node_register_module_v115', 'node_register_module_v137') }],
  'no shell, for a plain script': [{ json: { scripts: { start: 'PORT=1 node index.js' } } }],
  'no shell, for a script that needs one': [{ json: NEEDS_SHELL }, /LACKS_SHELL.*\/bin\/sh/],
  'a shell behind links': [
    { layers: [{ ...withNode('24.1.0'), 'usr/bin/sh': '', bin: link('usr/bin') }], json: NEEDS_SHELL },
  ],
  'no bash, for a script file': [
    {
      layers: [{ ...withNode('24.1.0'), 'bin/sh': '' }],
      files: { 'run.sh': executable('#!/usr/bin/env bash\nnode index.js | cat\n') },
      json: { scripts: { start: './run.sh' } },
    },
    /LACKS_SHELL.*shell bash/,
  ],
  'an entry point that is dropped': [{ config: { Entrypoint: ['tini', '--'] } }, /ENTRYPOINT.*"tini --".*"inherit"/],
  "the official images' entry point": [{ config: { Entrypoint: ['docker-entrypoint.sh'] } }],
  'an entry point that is missing': [
    { json: { bootpack: { image: { entrypoint: 'tini --' } } } },
    /ENTRYPOINT.*no "tini"/,
  ],
  'a name that layers give another meaning': [{ files: { '.wh.notes': '' } }, /WHITEOUT_NAME.*\.wh\.notes/],
  'a user whom the base does not know': [{ config: { User: 'web' } }, /NAMED_USER.*"web".*runAsNonRoot/],
};

for (const [name, [input, expected]] of Object.entries(CASES)) {
  test(`the base is checked: ${name}`, linuxOnly, async () => {
    const said = (await build(input)).warnings.map(({ code, message, remedy }) => `${code} ${message} ${remedy}`);
    assert.equal(said.length, expected ? 1 : 0, said.join('\n'));
    if (expected) assert.match(said[0], expected);
  });
}

test('the entrypoint setting keeps or sets what goes before Node', async () => {
  const layers = [{ ...withNode('24.1.0'), 'usr/local/bin/init': '' }];
  const config = { Entrypoint: ['/sbin/tini', '--', 'node'] };
  for (const [entrypoint, before] of [
    ['inherit', ['/sbin/tini', '--']],
    ['init -g', ['init', '-g']],
    [[], []],
  ]) {
    const { output, warnings } = await build({ layers, config, json: { bootpack: { image: { entrypoint } } } });
    assert.deepEqual(
      [openTarball(output).config.Entrypoint, warnings],
      [[...before, 'node', '/app/.bootpack/launcher.cjs'], []],
    );
  }
});

test('the standard labels have the forms that the specification asks for', async () => {
  const cases = [
    [
      { license: '(MIT or Apache-2.0)', repository: 'acme/shop' },
      '(MIT OR Apache-2.0)',
      'https://github.com/acme/shop',
    ],
    [
      { license: 'UNLICENSED', repository: 'git@example.invalid:a/b.git' },
      undefined,
      'https://example.invalid/a/b.git',
    ],
    [{ license: 'SEE LICENSE IN x', repository: { url: 'git+ssh://git@host:22/a' } }, undefined, 'https://host/a'],
    [{ licenses: [{ type: 'MIT' }, { type: 'EUPL-1.2' }], repository: '../local' }, 'MIT OR EUPL-1.2', undefined],
  ];
  for (const [json, ...expected] of cases) {
    const { Labels } = openTarball((await build({ json })).output).config;
    assert.deepEqual(
      ['licenses', 'source'].map((name) => Labels[`org.opencontainers.image.${name}`]),
      expected,
    );
  }
});

test('a named user is given by number, and owns the project', async () => {
  const accounts = {
    'etc/passwd': 'toor:x:0:0::/:\nnode:x:1001:1002::/home/node:/bin/sh\nweb:x:33:33::/:\n',
    'etc/group': 'node:x:1002:\nstaff:x:50:web,other\n',
  };
  const cases = [
    ['node', undefined, '1001:1002'],
    ['', 'node:staff', '1001:50'],
    ['web', undefined, '33'],
    ['toor', undefined, '1000:1000'],
  ];
  for (const [User, user, expected] of cases) {
    const built = await build({
      layers: [withNode('24.1.0'), accounts],
      config: { User },
      json: { bootpack: { image: { user } } },
    });
    const { config, root } = openTarball(built.output);
    assert.deepEqual([config.User, built.warnings], [expected, []]);
    assert.equal(fs.statSync(path.join(root, 'app/index.js')).mode & 0o002, 0);
  }
});

test('the user that boot-pack picks gets an account, unless the base has one', async () => {
  const accountsOf = async (layer, rest) => {
    const { root } = openTarball((await build({ layers: [{ ...withNode('24.1.0'), ...layer }], ...rest })).output);
    const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');
    return ['passwd', 'group'].map((name) => read(path.join(root, 'etc', name)));
  };
  const [root, added] = ['root:x:0:0::/root:/bin/sh', 'bootpack:x:1000:1000::/app:/sbin/nologin\n'];
  const known = { 'etc/passwd': 'node:x:1000:1000::/:\n', 'etc/group': 'node:x:1000:\n' };
  assert.deepEqual(await accountsOf({ 'etc/passwd': root }), [`${root}\n${added}`, 'bootpack:x:1000:\n']);
  assert.deepEqual(await accountsOf({ 'etc/group': known['etc/group'] }), [added, known['etc/group']]);
  assert.deepEqual(await accountsOf(known), Object.values(known));
  assert.deepEqual(await accountsOf({}, { json: { bootpack: { image: { user: '7' } } } }), ['', '']);
  const history = [{ created_by: 'groupadd --gid 1000 node && useradd --uid 1000 --gid node node' }];
  assert.deepEqual(await accountsOf({}, { history }), ['', '']);
});

test("the application's times go forward, and its packages keep their layer", needs('git'), async (t) => {
  const folder = project({ 'index.js': '', 'site.css': 'one', '.gitignore': 'node_modules', ...dependency('dep') });
  const base = `oci:${baseLayout(writeFiles(withNode('24.1.0')))}`;
  const packageLayers = new Set();
  const timesOf = async () => {
    const built = await image({ project: folder, base, tag: 'app', output: path.join(folder, 'image.tar') });
    packageLayers.add(built.layers[0].digest);
    const { root } = openTarball(built.output);
    return ['site.css', 'index.js'].map((name) => fs.statSync(path.join(root, 'app', name)).mtimeMs / 1000);
  };
  const touch = (name, seconds) => fs.utimesSync(path.join(folder, name), seconds, seconds);
  const env = { ...process.env, GIT_COMMITTER_DATE: '1600000000 +0000', GIT_CONFIG_GLOBAL: os.devNull };
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], { cwd: folder, env });

  touch('site.css', 1.7e9);
  touch('index.js', 1.5e9);
  assert.deepEqual(await timesOf(), [1.7e9, 1.5e9]);
  git('init', '-q');
  git('add', '.', ':!image.tar');
  git('commit', '-qm', 'one');
  assert.deepEqual(await timesOf(), [1.6e9, 1.6e9]);
  writeFiles({ 'site.css': 'two' }, folder);
  touch('site.css', 1.75e9);
  assert.deepEqual(await timesOf(), [1.75e9, 1.6e9]);
  t.after(() => delete process.env.SOURCE_DATE_EPOCH);
  process.env.SOURCE_DATE_EPOCH = '1800000000';
  assert.deepEqual([await timesOf(), packageLayers.size], [[1.8e9, 1.8e9], 1]);
});
