// Against real parts: docker-registry, skopeo and umoci, all on loopback or on local files.
import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { image } from '../../dist/index.cjs';
import { baseLayout, forgetOwnLogins, rootWithNode, startRegistry } from '../support/images.js';
import { dependency, executable, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, needs } from '../support/running.js';
import { asNobody } from '../support/system.js';

forgetOwnLogins();
const withTools = needs('docker-registry', 'skopeo', 'umoci');
const skopeo = async (...args) => (await promisify(execFile)('skopeo', ['--insecure-policy', ...args])).stdout;

const longName = `${'long/'.repeat(60)}é.txt`;
const layOut = (text) =>
  project(
    {
      'data/notes': 'packed',
      'index.js': `for (const file of ['new', 'data/new', 'data/notes']) require('fs').appendFileSync(file, '!');
        console.log('${text}', require('dep'), process.getuid() === 1000 ? require('os').userInfo().username : 'anyone', typeof gc, process.bootpack.buildInfo.name, require('fs').readFileSync('to-long', 'utf8'), process.argv[2])`,
      [longName]: 'long',
      'to-long': link(longName),
      'tool.sh': executable(''),
      ...dependency('dep'),
    },
    {
      license: 'MIT',
      repository: 'git+https://token@example.invalid/app.git',
      bootpack: {
        nodeOptions: '--expose-gc',
        image: { ports: [3000, '53/udp'], env: { MODE: 'live' }, labels: { team: 'shop' }, tags: ['stable'] },
      },
    },
  );
const base = `oci:${baseLayout(writeFiles({ 'etc/os-release': 'none' }))}:base`;
const toTarball = (folder, options) =>
  image({
    project: folder,
    base,
    tag: 'example.invalid/app:1',
    output: path.join(tempFolder(), 'image.tar'),
    ...options,
  });

test('images are reproducible, and a change to the application changes only its layer', async () => {
  const imageOf = (text) => {
    const folder = layOut(text);
    for (const name of filesIn(folder)) fs.utimesSync(path.join(folder, name), 1e9, 1e9);
    return toTarball(folder);
  };
  const [first, again, changed] = [await imageOf('one'), await imageOf('one'), await imageOf('two')];
  assert.ok(fs.readFileSync(first.output).equals(fs.readFileSync(again.output)));
  assert.deepEqual(
    first.layers.map(({ name, digest }, i) => [name, digest === changed.layers[i].digest]),
    [
      ['dependencies', true],
      ['launcher', true],
      ['application', false],
    ],
  );
});

test('what is wrong with a base, a tag or an output is said', () => {
  const cwd = layOut('one');
  const attempt = (...args) =>
    cli(['image', '--base', base, '--tag', 'app', '--output', 'image.tar', ...args], { cwd });
  assertFailure(attempt('--base', `oci:${tempFolder()}`), 'BOOTPACK_BAD_IMAGE', /not an OCI layout/);
  assertFailure(attempt('--base', `${base}-2`), 'BOOTPACK_BAD_IMAGE', /tags are: base/);
  assertFailure(
    attempt('--platform', 'linux-s390x'),
    'BOOTPACK_BAD_IMAGE',
    /no linux\/s390x image, only linux\/amd64, linux\/arm64/,
  );
  assertFailure(attempt('--tag', 'user:secret@host/App'), 'BOOTPACK_BAD_REFERENCE', /"\*\*\*@host/);
  assertFailure(attempt('--output', 'index.js'), 'BOOTPACK_BAD_OUTPUT');
  // The second build finds the first one's tarball in the project, and leaves it out.
  assert.equal(attempt().stdout.split('\n')[1], attempt('--output', 'other.tar').stdout.split('\n')[1]);
});

test(
  'the tarball reads as an OCI archive and as a Docker archive, with the settings in its configuration',
  withTools,
  async () => {
    const { output } = await toTarball(layOut('one'));
    for (const source of [`oci-archive:${output}:stable`, `docker-archive:${output}:example.invalid/app:1`]) {
      await skopeo('copy', source, `dir:${tempFolder()}`);
      const { Labels, ...config } = JSON.parse(await skopeo('inspect', '--config', source)).config;
      const entry = {
        Entrypoint: ['node', '--expose-gc', '/app/.bootpack/launcher.cjs'],
        WorkingDir: '/app',
        User: '1000:1000',
      };
      assert.deepEqual(config, {
        ...entry,
        Env: ['PATH=/usr/local/bin', 'MODE=live'],
        ExposedPorts: { '3000/tcp': {}, '53/udp': {} },
      });
      const standard = ['title', 'version', 'licenses', 'source', 'created'].map(
        (name) => Labels[`org.opencontainers.image.${name}`],
      );
      assert.deepEqual(
        [Labels.team, ...standard],
        ['shop', 'app', '1.0.0', 'MIT', 'https://example.invalid/app.git', '1970-01-01T00:00:00Z'],
      );
    }
  },
);

test(
  'a pushed image is read back by skopeo, unpacked by umoci, and runs as its own user',
  { skip: withTools.skip || asNobody.options.skip },
  async (t) => {
    const host = await startRegistry(t);
    // As a Docker manifest list, which is how the official images come.
    await skopeo(
      'copy',
      '--all',
      '--format=v2s2',
      '--dest-tls-verify=false',
      `oci:${baseLayout(rootWithNode())}:base`,
      `docker://${host}/base:latest`,
    );
    const push = (text) =>
      image({ project: layOut(text), base: `${host}/base`, tag: `${host}/team/app:1`, push: true });
    assert.deepEqual((await push('one')).pushed, { sent: 4, reused: 1 });
    assert.deepEqual((await push('two')).pushed, { sent: 2, reused: 3 });

    const [layout, bundle] = [tempFolder(), path.join(tempFolder(), 'bundle')];
    await skopeo('copy', '--src-tls-verify=false', `docker://${host}/team/app:stable`, `oci:${layout}:app`);
    execFileSync('umoci', ['unpack', '--image', `${layout}:app`, bundle]);
    const { args, env, cwd, user } = JSON.parse(fs.readFileSync(path.join(bundle, 'config.json'))).process;
    // chroot starts in "/", so the image's own Node goes to the working directory and starts the entry point.
    const enter = `require('child_process').spawnSync(process.argv[1], process.argv.slice(2), { cwd: '${cwd}', stdio: [0, 1, 2] })`;
    const runAs = (ids) =>
      execFileSync(
        '/usr/sbin/chroot',
        [`--userspec=${ids}`, path.join(bundle, 'rootfs'), 'node', '-e', enter, ...args, 'argument'],
        { env: Object.fromEntries(env.map((pair) => pair.split('='))), encoding: 'utf8' },
      );
    assert.equal(runAs(`${user.uid}:${user.gid}`), 'two dep@1.0.0 bootpack function app long argument\n');
    // As OpenShift starts it.
    for (const name of ['new', 'data/new']) fs.rmSync(path.join(bundle, 'rootfs/app', name));
    assert.equal(runAs('1000680000:0'), 'two dep@1.0.0 anyone function app long argument\n');
  },
);

test(
  "the project's own files belong to the image's user and group 0, or are open to one that is only named",
  needs('tar'),
  async () => {
    const listing = async (user) => {
      const folder = project({ 'index.js': '', ...dependency('dep') }, { bootpack: { image: { user } } });
      const { output, layers } = await toTarball(folder);
      const entries = layers.flatMap(({ digest }) => {
        const input = execFileSync('tar', ['-xOf', output, `blobs/${digest.replace(':', '/')}`]);
        return execFileSync('tar', ['-tvz', '--numeric-owner'], { input, encoding: 'utf8' }).trim().split('\n');
      });
      const names = ['app/', 'app/index.js', 'app/node_modules/', 'app/.bootpack/launcher.cjs'];
      return names.flatMap((name) => [
        ...new Set(entries.filter((line) => line.endsWith(` ${name}`)).map((line) => line.split(' ', 2).join(' '))),
      ]);
    };
    const fixed = ['drwxr-xr-x 0/0', '-rw-r--r-- 0/0'];
    assert.deepEqual(await listing('5:6'), ['drwxrwxr-x 5/0', '-rw-rw-r-- 5/0', ...fixed]);
    assert.deepEqual(await listing('web'), ['drwxrwxrwx 0/0', '-rw-rw-rw- 0/0', ...fixed]);
  },
);

test('several platforms make an index, on a registry that asks for a password', withTools, async (t) => {
  const password = 'correct:horse';
  const host = await startRegistry(t, { password });
  const configured = (config, files) => ({ DOCKER_CONFIG: writeFiles({ 'config.json': config, ...files }) });
  const cwd = layOut('one');
  const push = (env) =>
    cli(
      ['image', '--base', base, '--tag', `${host}/app:1`, '--push', '--platform', 'linux-x64,linux-arm64,darwin-arm64'],
      { cwd, env },
    );
  const login = (secret) => configured({ auths: { [`http://${host}/v1/`]: { auth: btoa(`user:${secret}`) } } });

  assertFailure(push(configured({})), 'BOOTPACK_UNAUTHORIZED', /no credentials/, /docker login/);
  const refused = push(login('wrong-secret'));
  assertFailure(refused, 'BOOTPACK_UNAUTHORIZED', /refused the credentials/);
  assert.doesNotMatch(refused.stderr, new RegExp(`wrong-secret|${btoa('user:wrong-secret')}`));
  assert.match(push(login(password)).stdout, /for linux\/amd64, linux\/arm64[^]*Pushed 6 blobs/);

  const helper = executable(
    `#!/bin/sh\nread host; [ "$1 $host" = "get ${host}" ] && echo '{"Username":"user","Secret":"${password}"}'`,
  );
  const viaHelper = configured(
    { credsStore: 'absent', credHelpers: { [host]: 'test' } },
    { 'docker-credential-test': helper },
  );
  assert.match(
    push({ ...viaHelper, PATH: `${viaHelper.DOCKER_CONFIG}:${process.env.PATH}` }).stdout,
    /Pushed 0 blobs; the registry had 6/,
  );

  const index = JSON.parse(
    await skopeo('inspect', '--raw', '--tls-verify=false', `--creds=user:${password}`, `docker://${host}/app:1`),
  );
  assert.deepEqual(
    index.manifests.map(({ platform }) => platform.architecture),
    ['amd64', 'arm64'],
  );
});
