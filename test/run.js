// Runs the test files named on the command line, or all but the slow ones. Node 20's runner takes no globs.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { NODES } from './support/nodes.js';

const folder = import.meta.dirname;
const all = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.test.js'));
const { values, positionals: wanted } = parseArgs({ allowPositionals: true, options: { long: { type: 'boolean' } } });
if (values.long) process.env.FUZZ_SECONDS ??= '120';
const isChosen = (name) => (wanted.length > 0 ? wanted.some((part) => name.includes(part)) : !name.startsWith('slow'));
const files = all.filter(isChosen).map((name) => path.join(folder, name));
if (files.length === 0) throw new Error(`no test file matches ${wanted.join(', ')}`);

console.log(`Archives run on Node ${NODES.map(({ major }) => major).join(', ')}.`);
// One more than there are cores, as a test often waits: for a disk, a timer or a server.
const flags = ['--test', `--test-concurrency=${os.availableParallelism() + 1}`, '--test-reporter=spec'];
const { status } = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' });
process.exitCode = status ?? 1;
