// Random start scripts, from a grammar wider than the one that the build reads, against the real `npm start`.
// TEST_SCRIPTS and FUZZ_SEED make this a long run.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { npmEnvironment } from '../support/installs.js';
import { dependency, executable, link, project, seeded, tempFolder } from '../support/projects.js';
import { run } from '../support/running.js';

const [SCRIPTS, FIRST_SEED] = [Number(process.env.TEST_SCRIPTS ?? 20), Number(process.env.FUZZ_SEED ?? 1)];

const REPORT = `
  const { env, argv } = process, path = require('path'), fs = require('fs');
  const folder = fs.existsSync('here') ? fs.readFileSync('here', 'utf8') : process.cwd();
  const shown = Object.entries(env).filter(([name]) => /^(V\\d|npm_package_(name|config)|npm_lifecycle_event|npm_config_stage)/.test(name));
  console.log(JSON.stringify([path.basename(__filename), argv.slice(2), folder, shown.sort()]));
  process.exitCode = /fail/.test(__filename) ? 3 : 0;`;
const MODULES = ['a.js', 'b.js', 'fail.js'];
const FILES = {
  ...Object.fromEntries(
    ['', 'sub/', 'api/'].flatMap((folder) => [
      ...MODULES.map((name) => [folder + name, REPORT]),
      [`${folder}here`, folder],
    ]),
  ),
  ...dependency('tool', { bin: 'cli.js' }, { 'cli.js': executable(`#!/usr/bin/env node\n${REPORT}`) }),
  'node_modules/.bin/tool': link('../tool/cli.js'),
};
// The scripts assign V1 to V3 only, since a variable of the real environment would win.
const env = { SET: 'real', SPACED: ' two  words ', EMPTY: '' };

function scriptsOf({ below, pick }) {
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  // Half of the scripts keep near to what runs in process.
  const isWild = below(2) === 0;
  const orWild = (tame, wild) => pick(isWild && below(3) === 0 ? wild : tame);
  const name = () =>
    pick(['V1', 'V2', 'V3', 'SET', 'SPACED', 'EMPTY', 'UNSET', 'npm_package_config_port', 'npm_lifecycle_event']);
  const piece = () =>
    orWild(
      ['x', '--port=1', "'a b'", '"c d"', '""', 'e\\ f', "'$V1'", '\\$V2', '"q\\"r"', `$${name()}`, `"$${name()}"`, `\${${name()}}`,
        `\${${name()}${pick([':-', '-', ':+', '+'])}${pick(['d', 'd e', `$${name()}`, ''])}}`, `"\${${name()}:-d e}"`], // prettier-ignore
      [
        '$(echo s t)',
        '`echo u`',
        '$((1 + 2))',
        '?.js',
        `\${${name()}%l}`,
        '${#SET}',
        '${UNSET:?needed}',
        '$?',
        '"${V3:=late}"',
        '${UNSET:-"g h"}',
        'a\\b',
      ],
    );
  const word = () => piece() + (below(4) === 0 ? piece() : '');
  const words = () => some(2, word).join(' ');
  const assignments = () => some(2, () => `V${1 + below(3)}=${word()}`).join(' ');
  // Unquoted, a value that env is given would be split into its command.
  const forEnv = () => some(2, () => `V${1 + below(3)}=${pick(['w', '"$V1"', '"$SPACED"', '"${V2:-z}"'])}`).join(' ');
  const simple = (callees) => {
    const module = () => pick([...MODULES, 'a.js', 'b']);
    const calls = callees.flatMap((callee) => [
      `npm run -s ${callee}`,
      `npm run --silent ${callee} -- ${words()}`,
      orWild([`npm -s run ${callee} y`], [`npm run -s ${callee} --stage=1`, `npm run -s ${callee} --ignore-scripts`]),
    ]);
    const others = ['npm run -s absent --if-present', 'npm start -s -w api', `npx tool ${words()}`];
    return `${assignments()} ${pick([`node ${module()} ${words()}`, `node ${module()}`, `tool ${words()}`, `env ${forEnv()} node a.js ${words()}`, ...calls, ...(callees.length > 0 ? [pick(others)] : [])])}`.trim();
  };
  const step = (callees) =>
    orWild(
      [simple(callees), simple(callees), simple(callees), `export V${1 + below(3)}=${word()}`, 'cd sub', 'cd .'],
      [`echo ${words()}`, `V1=${word()}`, `[ -n "$${name()}" ]`, 'unset V1', `(cd sub; ${simple([])})`, `${simple(callees)} | cat`, `! ${simple([])}`,
        `if ${simple([])}; then ${simple(callees)}; else exit 4; fi`, `for n in 1 2; do node a.js $n; done`, `${simple([])} >/dev/null`, 'set -e', `sh -c 'node b.js $V1 $0' z`], // prettier-ignore
    );
  const text = (callees) =>
    some(3, () => step(callees) + orWild([' && '], ['; ', ' || ', ' || exit 5; ', '\n'])).join('') + simple(callees);
  const scripts = { start: `${text(['one', 'two'])} && node b.js ${words()}`, one: text(['two']), two: text([]) };
  for (const hook of ['prestart', 'poststart', 'preone', 'postone', 'posttwo']) {
    if (below(5) === 0) scripts[hook] = text([]);
  }
  return { scripts, args: some(2, () => pick(['arg', 'two words', "it's", '$SET', '--flag', ''])) };
}

test('a random start script takes the same steps as under npm start, with the same arguments, folders, variables and status', async (t) => {
  const ways = { 'in process': 0, 'by a shell': 0 };
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SCRIPTS; seed++) {
    const { scripts, args } = scriptsOf(seeded(seed));
    const api = { name: 'api', version: '1.0.0', scripts: { start: 'node a.js $npm_package_name' } };
    const json = { scripts, config: { port: 81 }, workspaces: ['api'], dependencies: { tool: '1' } };
    const [folder, cwd] = [project({ ...FILES, 'api/package.json': api }, json), tempFolder()];
    const { output, start, warnings } = await build({ project: folder, output: path.join(cwd, 'app.zip') });
    const npm = spawnSync('npm', ['start', '--silent', '--', ...args], {
      cwd: folder,
      env: { ...npmEnvironment, ...env },
      encoding: 'utf8',
    });
    const { status, stdout } = run(output, { cwd, env, args, direct: true });
    assert.deepEqual(
      { seed, scripts, args, warnings, status, steps: stdout.split('\n') },
      { seed, scripts, args, warnings: [], status: npm.status, steps: npm.stdout.split('\n') },
      JSON.stringify(
        { seed, scripts, args, warnings, status: [status, npm.status], stdout, npm: npm.stdout },
        null,
        1,
      ).replaceAll('\\n', '\n'),
    );
    ways[start.byShell.length > 0 ? 'by a shell' : 'in process']++;
    for (const each of [folder, cwd]) fs.rmSync(each, { recursive: true });
  }
  t.diagnostic(JSON.stringify(ways));
  assert.ok(Object.values(ways).every((count) => count > 0));
});
