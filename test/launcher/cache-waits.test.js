// How long a start waits for others, on a clock that moves only when the launcher pauses.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { deploy, packService } from '../support/homes.js';
import { project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, output, packHomeless, run } from '../support/running.js';

// Each pause takes a second. A lease from another container is always fresh with RENEWS, and else as old as the start.
const CLOCK = writeFiles({
  'clock.js': `
    const fs = require('fs'), { lstatSync } = fs, start = Date.now();
    let seconds = 0;
    Date.now = () => start + seconds * 1000;
    Atomics.wait = () => seconds++;
    fs.lstatSync = (file, options) =>
      /-0-1$/.test(file) ? { ctimeMs: process.env.RENEWS ? Date.now() : start } : lstatSync(file, options);
    process.on('exit', () => fs.writeSync(1, 'waited ' + seconds));`,
});
const flags = ['--require', `${CLOCK}/clock.js`];

test('a start waits 10 seconds for a cleaner, and 5 for one that was killed', async () => {
  const files = { 'index.js': 'console.log(__dirname)', data: '' };
  const archive = await packHomeless(project(files, { bootpack: { requiresUnpack: 'data' } }));
  const env = { BOOTPACK_CACHE: path.join(tempFolder(), 'cache') };
  const root = output(archive, { env });
  writeFiles({ '../leases/clean-0-1': '' }, root);
  assert.equal(output(archive, { flags, env: { ...env, RENEWS: '1' } }), `${root}\nwaited 10`);
  assert.equal(output(archive, { flags, env }), `${root}\nwaited 5`);
});

test('a start waits two minutes for the lock on a home, and one for a holder that was killed', async () => {
  const service = deploy(await packService());
  service.ask('0');
  const app = fs.readdirSync(service.at('.bootpack')).find((name) => name.startsWith('app-'));
  writeFiles({ [`.bootpack/${app}/leases/lock-0-1`]: '' }, service.folder);
  service.release(await packService({ 'new.txt': '' }));
  const options = { ...service.place, flags, args: ['0'] };
  const refused = run(service.archive, { ...options, env: { RENEWS: '1' } });
  assertFailure(refused, 'BOOTPACK_BAD_HOME', /keep .* locked/);
  assert.equal(refused.stdout, 'waited 121');
  assert.equal(output(service.archive, options), '0\nwaited 60');
});
