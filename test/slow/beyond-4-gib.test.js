import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { verify } from '../../dist/index.cjs';
import { dependency, project, writeFiles } from '../support/projects.js';
import { cli, output, pack } from '../support/running.js';

test('more than 65,535 entries work, outside and nested', async () => {
  const folder = project({
    'index.js':
      "const fs = require('fs'); console.log(['many', 'node_modules/dep/many'].map((name) => fs.readdirSync(__dirname + '/' + name).length) + require('dep/many/65600'))",
    ...dependency('dep'),
  });
  const names = Array.from({ length: 65_601 }, (_, i) => [`many/${i}`, '']);
  const many = writeFiles({ ...Object.fromEntries(names), 'many/65600': "module.exports = ' last';" });
  fs.cpSync(`${many}/many`, `${folder}/node_modules/dep/many`, { recursive: true });
  fs.renameSync(`${many}/many`, `${folder}/many`);
  const archive = await pack(folder);
  for (const direct of [false, true]) assert.equal(output(archive, { direct }), '65601,65601 last');
  assert.equal((await verify(archive)).files, 2 * 65_601 + 4);
  assert.equal(JSON.parse(cli(['inspect', archive, '--json']).stdout).packages[0].files, 65_603);
});

test('an archive, a nested zip and a file beyond 4 GiB work, and the build points to direct execution', async () => {
  const size = 2 ** 32 + (64 << 20);
  const script = `
    const fs = require('fs');
    const [fd, tail] = [fs.openSync(require.resolve('dep/huge.bin')), Buffer.alloc(16)];
    fs.readSync(fd, tail, 0, 16, ${size - 16});
    console.log(fs.fstatSync(fd).size, tail.toString('hex'), require('later'));`;
  const folder = project({ 'index.js': script, ...dependency('dep'), ...dependency('later') });
  const noise = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
  let chunk;
  for (let written = 0; written < size; written += chunk.length) {
    chunk = noise.update(Buffer.alloc(64 << 20));
    fs.appendFileSync(path.join(folder, 'node_modules/dep/huge.bin'), chunk);
  }

  const { stdout, stderr } = cli(['build'], { cwd: folder, timeout: 900_000 });
  assert.match(stderr, /larger than .* "node FILE" can read \[BOOTPACK_TOO_LARGE_FOR_NODE\]/);
  assert.match(stdout, /Run it with: \.\/app\.bootpack\.zip$/m);
  const archive = path.join(folder, 'app.bootpack.zip');
  assert.ok(fs.statSync(archive).size > 2 ** 32);
  assert.equal(output(archive, { direct: true }), `${size} ${chunk.subarray(-16).toString('hex')} later@1.0.0`);
  assert.equal((await verify(archive)).packages, 2);
  execFileSync('unzip', ['-tqq', archive]);
});
