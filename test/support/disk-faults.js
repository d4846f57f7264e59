// Kills a process, or fills its disk, at one of its changes to the disk.
import path from 'node:path';
import { writeFiles } from './projects.js';

// It runs before the launcher, which keeps the functions of node:fs that it finds.
const PRELOAD = `
  const fs = require('fs');
  const { kind, at } = JSON.parse(process.env.TEST_FAULT);
  const NEEDS_ROOM = ['open', 'write', 'mkdir', 'link', 'symlink'];
  const { writeSync } = fs;
  let [count, isFull] = [0, false];
  for (const name of [...NEEDS_ROOM, 'rename', 'unlink', 'rmdir', 'rm', 'chmod', 'utimes']) {
    const original = fs[name + 'Sync'];
    fs[name + 'Sync'] = (...args) => {
      const changes = name === 'write' ? args[0] > 2 : name === 'open' ? /[wa]/.test(args[1]) : name !== 'mkdir' || !fs.existsSync(args[0]);
      const counts = changes && (kind === 'kill' || NEEDS_ROOM.includes(name));
      if (counts && (typeof at === 'number' ? count++ === at : new RegExp(at).test(name + ' ' + args[0]))) {
        if (kind === 'kill') process.kill(process.pid, 'SIGKILL');
        isFull = true;
      }
      if (!changes || !isFull || !NEEDS_ROOM.includes(name)) return original(...args);
      if (name === 'write') original(args[0], args[1].subarray(0, args[1].length >> 1));
      throw Object.assign(new Error('ENOSPC: no space left on device, ' + name), { code: 'ENOSPC', syscall: name });
    };
  }
  if (at === -1) process.on('exit', () => writeSync(2, 'changes: ' + count + '\\n'));`;

const preload = path.join(writeFiles({ 'fault.cjs': PRELOAD }), 'fault.cjs');

/**
 * Options for `run`. `kind` is "kill" or "full". `at` is a change's number, -1 to count them, or a pattern.
 * Run directly, an unpacked release starts no second Node, which would count anew.
 */
export const faultAt = (kind, at, env) => ({
  direct: true,
  env: { ...env, NODE_OPTIONS: `--require ${preload}`, TEST_FAULT: JSON.stringify({ kind, at: at.source ?? at }) },
});
