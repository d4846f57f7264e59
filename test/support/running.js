import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { npmEnvironment, REPOSITORY } from './installs.js';
import { NODES, THIS_NODE } from './nodes.js';
import { tempFolder } from './projects.js';

export const CLI = path.join(REPOSITORY, 'bin', 'boot-pack.js');

// Builds in this process must not use the developer's own cache.
process.env.BOOTPACK_CACHE = tempFolder();

/** Builds into a folder of its own, and returns the archive's path. */
export async function pack(project, options = {}) {
  return (await build({ project, output: path.join(tempFolder(), 'app.bootpack.zip'), ...options })).output;
}

/** The same, beside a file of someone else's, so that the app has no home. */
export async function packHomeless(project, options) {
  const archive = await pack(project, options);
  fs.writeFileSync(path.join(path.dirname(archive), 'neighbour.txt'), '');
  return archive;
}

/** An empty working directory and home, and `node` first on PATH. Give `home` again to keep a cache between runs. */
export function cleanPlace({ node = THIS_NODE, home = tempFolder(), cwd = tempFolder(), env } = {}) {
  const PATH = [path.dirname(node.binary), '/usr/bin', '/bin'].join(path.delimiter);
  return { cwd, env: { PATH, HOME: home, TMPDIR: home, ...env } };
}

/** The command that runs a script or an archive. `direct` runs it as a program. */
function commandOf(file, { node = THIS_NODE, direct, flags = [], args = [] }) {
  return direct ? [file, args] : [node.binary, [...flags, file, ...args]];
}

export function run(file, options = {}) {
  const { input, uid, timeout = 120_000 } = options;
  const settings = { ...cleanPlace(options), input, uid, gid: uid, encoding: 'utf8', timeout, maxBuffer: 1 << 28 };
  const { status, signal, stdout, stderr, error } = spawnSync(...commandOf(file, options), settings);
  if (error) throw error;
  return { status: signal ?? status, stdout, stderr };
}

/** Runs something that has to succeed in silence, and returns what it printed. */
export function output(file, options) {
  const { status, stdout, stderr } = run(file, options);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout.trimEnd();
}

/** Starts something that goes on running. It is killed when the test ends. */
export function start(t, file, options = {}) {
  const { stdio, serialization, detached } = options;
  const child = spawn(...commandOf(file, options), { ...cleanPlace(options), stdio, serialization, detached });
  t.after(() => child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (data) => (stderr += data));
  const lines = readline.createInterface(child.stdout)[Symbol.asyncIterator]();
  const ended = once(child, 'close').then(([status, signal]) => ({ status: signal ?? status, stderr }));
  return {
    child,
    ended,
    nextLine: async () => (await lines.next()).value ?? assert.fail(`it ended: ${(await ended).stderr}`),
  };
}

/** The command line, with this machine's npm settings within reach. */
export function cli(args, { cwd = tempFolder(), env, ...options } = {}) {
  return run(CLI, {
    ...options,
    args,
    cwd,
    env: { ...npmEnvironment, BOOTPACK_CACHE: process.env.BOOTPACK_CACHE, ...env },
  });
}

/** One coded error, with no stack trace. */
export function assertFailure({ status, stderr }, code, ...patterns) {
  assert.match(stderr, new RegExp(`^error: .*\\[${code}\\]$`, 'm'));
  for (const pattern of patterns) assert.match(stderr, pattern);
  assert.doesNotMatch(stderr, /^\s+at /m);
  assert.equal(status, code === 'BOOTPACK_USAGE' ? 2 : 1);
}

/** A test for each Node that archives are run on. */
export function testOnEachNode(name, body) {
  for (const node of NODES) test(`${name} (Node ${node.major})`, (t) => body(node, t));
}

export const hasProgram = (name) => !spawnSync(name, ['--version']).error;

/** The options of a test that needs programs from the system. CI installs them, so there it must not be skipped. */
export function needs(...programs) {
  const missing = programs.filter((name) => !hasProgram(name));
  return { skip: missing.length > 0 && !process.env.TEST_SKIP_NOTHING && `needs ${missing.join(', ')}` };
}
