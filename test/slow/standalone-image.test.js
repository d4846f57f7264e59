import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { image } from '../../dist/index.cjs';
import { baseLayout } from '../support/images.js';
import { dependency, project, tempFolder, writeFiles } from '../support/projects.js';
import { needs } from '../support/running.js';
import { rootWithTools } from '../support/standalone.js';
import { asNobody } from '../support/system.js';

const main = "console.log(require('dep'), String(require('child_process').execSync('node --version')))";
const folder = project({ 'index.js': main, ...dependency('dep') });

function building(root, options) {
  const base = `oci:${baseLayout(root)}:base`;
  return image({
    project: folder,
    base,
    tag: 'app:1',
    output: path.join(tempFolder(), 'app.tar'),
    standalone: true,
    ...options,
  });
}

test(
  'a trained standalone image runs on a base that has no Node',
  { skip: needs('umoci').skip || asNobody.options.skip },
  async () => {
    const { output, layers, warnings } = await building(rootWithTools(['sh']), { train: true });
    assert.deepEqual(warnings, []);
    assert.deepEqual(
      layers.map(({ name }) => name),
      ['runtime', 'dependencies', 'launcher', 'application', 'training'],
    );
    const [layout, bundle] = [tempFolder(), path.join(tempFolder(), 'bundle')];
    execFileSync('tar', ['-xf', output, '-C', layout]);
    execFileSync('umoci', ['unpack', '--image', `${layout}:1`, bundle]);
    const { args, env, user } = JSON.parse(fs.readFileSync(path.join(bundle, 'config.json'), 'utf8')).process;
    const printed = execFileSync('/usr/sbin/chroot', [`--userspec=${user.uid}`, path.join(bundle, 'rootfs'), ...args], {
      env: Object.fromEntries(env.map((pair) => pair.split('='))),
      encoding: 'utf8',
    });
    assert.equal(printed.trim(), `dep@1.0.0 ${process.version}`);
  },
);

test('each platform gets its own Node, and a base without its libraries is named', async () => {
  const options = { runtime: 'node@24', platforms: ['linux-x64', 'linux-arm64'] };
  const { platforms, layers, warnings } = await building(writeFiles({ 'lib/libc.so.6': '' }), options);
  assert.deepEqual(platforms, ['linux/amd64', 'linux/arm64']);
  assert.equal(layers.filter(({ name }) => name === 'runtime').length, 2);
  assert.match(warnings[0].message, /needs libstdc\+\+\.so\.6/);
});
