import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from '../test/support/projects.js';
import { cleanPlace } from '../test/support/running.js';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/**
 * A contender is { command, node, env, cwd, home, before }. Without `home`, every run gets an empty one.
 * Returns the whole process's time, and its output.
 */
export function runOnce({ command: [file, ...args], before, ...place }) {
  before?.();
  const options = { ...cleanPlace(place), encoding: 'utf8', maxBuffer: 1 << 28 };
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(file, args, options);
  const ms = performance.now() - start;
  if (!place.home) fs.rmSync(options.env.HOME, { recursive: true });
  return { ms, status, stdout, stderr };
}

export const WARM_UP_ROUNDS = 2;

/**
 * Milliseconds by name, for each round. The contenders take turns, so that a slow spell of the machine hits all alike.
 * One that fails, or prints something else than the first does, is left out if it is marked `mayFail`.
 */
export function race(contenders, rounds, { sameOutput = true } = {}) {
  const times = new Map(Object.keys(contenders).map((name) => [name, []]));
  let expected;
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const name of times.keys()) {
      const { ms, status, stdout, stderr } = runOnce(contenders[name]);
      if (status !== 0 || (sameOutput && stdout !== (expected ??= stdout))) {
        if (!contenders[name].mayFail) throw new Error(`${name} went wrong: ${stderr || stdout}`);
        const wrongLine = stdout.split('\n').find((line, i) => line !== expected?.split('\n')[i]);
        console.log(`${name} is left out: ${status === 0 ? `it printed "${wrongLine}"` : `its status was ${status}`}`);
        times.delete(name);
      } else if (round >= 0) times.get(name).push(ms);
    }
  }
  return Object.fromEntries(times);
}

const probe = path.join(tempFolder(), 'peak.cjs');
// Not maxRSS, which a child inherits from the benchmark that forks it.
fs.writeFileSync(
  probe,
  `const fs = require('fs');
  if (require('worker_threads').isMainThread) process.on('exit', () => fs.writeSync(2, fs.readFileSync('/proc/self/status')));`,
);

/** Peak resident memory in MB. It comes from runs of its own, since the probe takes time. */
export function peakMemory(contender, rounds = 5) {
  const probed = { ...contender, env: { ...contender.env, NODE_OPTIONS: `--require ${probe}` } };
  const peaks = Array.from({ length: rounds }, () =>
    Number(
      runOnce(probed)
        .stderr.match(/(?<=^VmHWM:\s+)\d+/gm)
        .at(-1),
    ),
  );
  return median(peaks.slice(-3)) / 1024;
}

/** Prints a Markdown table of rows that map column names to numbers, with the geometric mean of each column of ratios. */
export function printTable(title, rows, { hasMean = Object.keys(rows).length > 1 } = {}) {
  const columns = [...new Set(Object.values(rows).flatMap(Object.keys))];
  const isRatio = (column) => !/ (ms|MB)$|^right /.test(column);
  const valuesOf = (column) => Object.values(rows).flatMap((row) => row[column] ?? []);
  const means = Object.fromEntries(columns.filter(isRatio).map((column) => [column, geometricMean(valuesOf(column))]));
  const line = (cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  line(['', ...columns]);
  line(['', ...columns].map(() => '---'));
  for (const [name, row] of Object.entries(hasMean ? { ...rows, 'geometric mean': means } : rows)) {
    line([name, ...columns.map((column) => row[column]?.toFixed(isRatio(column) ? 2 : 0) ?? '')]);
  }
}

/** The first contender's median time, and for the others the median of their ratios to it, round by round. */
export function ratios(times) {
  const [[baseName, base], ...others] = Object.entries(times);
  const ratioOf = (values) => median(values.map((ms, round) => ms / base[round]));
  return {
    [`${baseName} ms`]: median(base),
    ...Object.fromEntries(others.map(([name, values]) => [name, ratioOf(values)])),
  };
}
