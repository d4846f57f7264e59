// Faults that take privileges to provoke. Without them the tests are skipped, with a note; CI has them.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { REPOSITORY } from './installs.js';
import { tempFolder } from './projects.js';
import { cleanPlace, start } from './running.js';

const skipUnless = (isPossible, note) => ({ skip: !isPossible && !process.env.TEST_SKIP_NOTHING && note });
const isRoot = process.getuid?.() === 0;

let readableCli;

export const asNobody = {
  options: skipUnless(isRoot, 'needs root, to act as another user'),
  uid: 65534,
  /** The checkout may lie where that user cannot read. */
  cli() {
    if (!readableCli) {
      const copy = tempFolder();
      for (const name of ['bin', 'dist', 'package.json', 'node_modules']) {
        fs.cpSync(path.join(REPOSITORY, name), path.join(copy, name), { recursive: true });
      }
      readableCli = path.join(copy, 'bin', 'boot-pack.js');
    }
    return readableCli;
  },
};

const UNSHARE = isRoot ? ['--mount'] : ['--mount', '--map-root-user'];

export const onMounts = {
  options: skipUnless(spawnSync('unshare', [...UNSHARE, 'true']).status === 0, 'needs a mount namespace'),
  /** Runs a shell script with a tmpfs on each folder, in a mount namespace of its own. */
  run(optionsByFolder, script, place) {
    const mounts = Object.entries(optionsByFolder).map(
      ([folder, options]) => `mount -t tmpfs -o mode=700,${options} tmpfs ${folder} || exit 99;`,
    );
    return spawnSync('unshare', [...UNSHARE, 'sh', '-c', mounts.join('') + script], {
      ...cleanPlace(place),
      encoding: 'utf8',
    });
  },
};

const NEW_PIDS = [...(isRoot ? [] : ['--map-root-user']), '--pid', '--fork', '--kill-child'];

export const asFirstProcess = {
  options: skipUnless(spawnSync('unshare', [...NEW_PIDS, 'true']).status === 0, 'needs a PID namespace'),
  /** Starts a command as process 1 of a namespace of its own. `flags` are further ones for unshare. */
  start(t, command, { flags = [], ...place } = {}) {
    const args = [...NEW_PIDS, ...flags, ...command];
    // One that has changed its user no longer dies with unshare, so this comes before unshare is killed.
    t.after(() => (running.child.exitCode ?? running.child.signalCode) === null && kill('SIGKILL'));
    const running = start(t, 'unshare', { ...place, direct: true, args });
    const { pid } = running.child;
    const kill = (signal) => {
      const children = fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
      for (const child of children) process.kill(Number(child), signal);
    };
    return { ...running, kill };
  },
};
