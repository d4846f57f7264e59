// Start scripts are only read here, and never run. slow/start-differential.test.js checks what they do.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { applyEdits, byteEdits, fuzz, outcomeOf } from '../support/fuzz.js';
import { dependency, executable, link, project, writeFiles } from '../support/projects.js';
import { importSource } from '../support/source.js';

const { readProject } = await importSource('src/project/project.ts');

const PROGRAMS = ['tool', 'cross-env', 'dotenv', 'nodemon', 'pm2', 'concurrently', 'tsx', 'tsc', 'next'];
const folder = project({
  'app.js': '',
  'sub/job.js': '',
  'start.sh': executable('#!/bin/sh\nexec node app.js "$@"'),
  'api/package.json': { name: 'api', scripts: { start: 'node ../app.js' } },
  ...Object.assign({}, ...PROGRAMS.map((name) => dependency(name, { bin: 'cli.js' }, { 'cli.js': executable('#!/usr/bin/env node') }))), // prettier-ignore
  ...Object.fromEntries(PROGRAMS.map((name) => [`node_modules/.bin/${name}`, link(`../${name}/cli.js`)])),
});
const json = {
  name: 'app',
  workspaces: ['api'],
  dependencies: Object.fromEntries(PROGRAMS.map((name) => [name, '1'])),
};

const SCRIPTS = [
  'node app.js',
  'A=1 B="$A x" node --max-old-space-size=100 -r ./sub/job.js app.js ${PORT:-80} \'a b\'',
  'export NODE_OPTIONS="--import ./sub/job.js $NODE_OPTIONS" && cd sub && exec node job.js',
  'tsc && npm run other -- --flag && npm start -w api',
  'cross-env A=1 env B=2 npx tool --port $PORT',
  'dotenv -e .env -- nodemon --watch sub --exec "node app.js"',
  'pm2 start app.js --node-args="--no-warnings" -- x',
  'concurrently "npm:other" "tsx watch app.js"',
  "sh -c 'node app.js $(echo a) `echo b`' && ./start.sh",
  'if [ -n "$A" ]; then node app.js | cat; else (cd sub; node job.js) >/dev/null 2>&1 & fi',
  'for n in 1 2; do yarn other $((n + 1)); done; case $A in a) pnpm exec next start;; esac',
];
const TOKENS = [...'"\'`$\\(){}<>|&;#=*~! \n\0-', '&&', '${', '$(', '<<', ' -- ', '../', '__proto__', 'constructor', ' start', 'npm run ', 'npx ', 'env ', 'node ', 'cd ', 'sh -c ']; // prettier-ignore
const scripts = fc.tuple(fc.constantFrom(...SCRIPTS), byteEdits(TOKENS)).map((each) => String(applyEdits(...each)));

fuzz(
  'a changed start script is read or refused with a code, and none runs in process that sh would reject',
  {
    inputs: fc.tuple(scripts, fc.oneof(fc.constantFrom(...SCRIPTS), scripts)),
    rounds: 200,
    finds: ['NODE_OPTIONS=--import\0x node app.js', 'node( app.js'].map((start) => [start, '']),
    outcomes: ['in process', 'by a shell', 'refused'],
  },
  async ([start, other]) => {
    writeFiles({ 'package.json': { ...json, scripts: { start, other } } }, folder);
    let commands;
    const outcome = await outcomeOf(async () => {
      const { start: chosen, launch } = await readProject(folder, { startScript: 'start' });
      launch.describe(String, () => true);
      commands = chosen.script.commands;
    });
    if (outcome === 'refused') return outcome;
    if (commands.some(({ shell }) => shell !== undefined)) return 'by a shell';
    // With -n, sh only parses.
    assert.equal(spawnSync('sh', ['-n'], { input: start, encoding: 'utf8' }).stderr, '');
    return 'in process';
  },
);
