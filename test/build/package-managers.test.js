// Each package manager is the real one, from npm.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { inspect } from '../../dist/index.cjs';
import { installed, npm, npmEnvironment } from '../support/installs.js';
import { NODES } from '../support/nodes.js';
import { tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, pack } from '../support/running.js';
import { readZip } from '../support/zips.js';

const registry = npm(['config', 'get', 'registry']).trim();
const tool = (name, version, file) => path.join(installed({ [name]: version }), name, file);
const yarn4 = () => [process.execPath, tool('@yarnpkg/cli-dist', '4', 'bin/yarn.js'), 'install'];
const bunPackage = `@oven/bun-${process.platform}-${process.arch === 'arm64' ? 'aarch64' : 'x64-baseline'}`;
const bun = (linker) => () => [tool(bunPackage, '1', 'bin/bun'), 'install', `--linker=${linker}`];

const MANAGERS = {
  npm: { command: () => ['npm', 'install', '--no-audit', '--no-fund'], sibling: '*' },
  pnpm: { command: () => [process.execPath, tool('pnpm', '10', 'bin/pnpm.cjs'), 'install'], sibling: 'workspace:*' },
  'Yarn 1': {
    command: () => [process.execPath, tool('yarn', '1', 'bin/yarn.js'), 'install', '--registry', registry],
    sibling: '*',
  },
  'Yarn 4': {
    command: yarn4,
    sibling: 'workspace:*',
    files: { '.yarnrc.yml': 'nodeLinker: node-modules\n', 'yarn.lock': '' },
  },
  Bun: { command: bun('hoisted'), sibling: 'workspace:*' },
  'Bun, isolated': { command: bun('isolated'), sibling: 'workspace:*' },
};

function install([command, ...args], cwd) {
  const quiet = {
    YARN_ENABLE_TELEMETRY: '0',
    DO_NOT_TRACK: '1',
    npm_config_update_notifier: 'false',
    YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
  };
  const isYarn4 = args[0].includes('cli-dist');
  const yarn = isYarn4
    ? {
        YARN_NPM_REGISTRY_SERVER: registry,
        YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
        YARN_DISABLE_SELF_UPDATE_CHECK: undefined,
      }
    : {};
  execFileSync(command, args, { cwd, env: { ...npmEnvironment, ...quiet, ...yarn }, stdio: 'pipe' });
  return cwd;
}

const dependencies = { debug: '2.6.9', ms: '2.1.3', semver: '7.6.3', short: 'npm:is-number@7.0.0' };
const devDependencies = { 'is-odd': '3.0.1' };
const script = `
  const { createRequire } = require('module');
  const path = require('path');
  const bins = [__dirname, path.join(__dirname, '../..')].map((folder) => path.join(folder, 'node_modules/.bin'));
  console.log(require('ms/package.json').version, createRequire(require.resolve('debug'))('ms/package.json').version, require('short')(5));
  console.log(String(require('child_process').execSync('semver -i 1.2.3', { env: { PATH: [...bins, process.env.PATH].join(':') } })).trim());
  import('semver').then((semver) => console.log(semver.valid('1.0.0'), path.relative(__dirname, require.resolve('semver'))));`;

async function assertPacks(folder, expectedNames) {
  const expected = NODES.map((node) => output(path.join(folder, 'index.js'), { node }));
  assert.match(expected[0], /2\.1\.3 2\.0\.0 true\n1\.2\.4\n1\.0\.0/);
  const archive = await pack(folder);
  assert.deepEqual(
    (await inspect(archive)).packages
      .map(({ name }) => name)
      .filter((name, i, all) => all.indexOf(name) === i)
      .sort(),
    expectedNames,
  );
  NODES.forEach((node, i) => assert.equal(output(archive, { node }), expected[i]));
  const machinePath = path.dirname(tempFolder());
  for (const [name, bytes] of await readZip(fs.readFileSync(archive))) {
    const contents = name.startsWith('BOOT-INF/lib/') ? [...(await readZip(bytes)).values()] : [bytes];
    assert.ok(!contents.some((content) => content.includes(machinePath)), `${name} holds a path of this machine`);
  }
}

for (const [name, { command, sibling, files }] of Object.entries(MANAGERS)) {
  test(`${name}: a single package`, () => {
    const folder = writeFiles({
      'package.json': { name: 'single', version: '1.0.0', dependencies, devDependencies },
      'index.js': script,
      ...files,
    });
    return assertPacks(install(command(), folder), ['debug', 'is-number', 'ms', 'semver']);
  });

  test(`${name}: one member of a workspace`, () => {
    const root = writeFiles({
      'package.json': { name: 'root', private: true, workspaces: ['apps/*', 'packages/*'], devDependencies },
      'pnpm-workspace.yaml': 'packages: ["apps/*", "packages/*"]\n',
      'apps/web/package.json': {
        name: 'web',
        version: '1.0.0',
        dependencies: { ...dependencies, '@mono/core': sibling },
        devDependencies: { '@mono/testing': sibling },
      },
      'apps/web/index.js': `console.log(require('@mono/core'));${script}`,
      'apps/admin/package.json': { name: 'admin', version: '1.0.0', dependencies: { 'left-pad': '1.3.0' } },
      'packages/core/package.json': {
        name: '@mono/core',
        version: '1.0.0',
        dependencies: { ms: '2.1.2' },
        devDependencies,
      },
      'packages/core/index.js':
        "module.exports = require('ms/package.json').version + require('path').relative(require.main.path, __dirname)",
      'packages/testing/package.json': { name: '@mono/testing', version: '1.0.0' },
      ...files,
    });
    return assertPacks(path.join(install(command(), root), 'apps/web'), [
      '@mono/core',
      'debug',
      'is-number',
      'ms',
      'semver',
    ]);
  });
}

test("Yarn Plug'n'Play is refused with the setting that fixes it", () => {
  const cwd = install(
    yarn4(),
    writeFiles({ 'package.json': { name: 'pnp', dependencies }, 'index.js': '', 'yarn.lock': '' }),
  );
  assertFailure(cli(['build'], { cwd }), 'BOOTPACK_PLUG_N_PLAY', /nodeLinker: node-modules/);
});
