// What an archive starts, with `npm start` as the oracle.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { build, extract, inspect } from '../../dist/index.cjs';
import { deploy } from '../support/homes.js';
import { npmEnvironment } from '../support/installs.js';
import { dependency, executable, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, pack, run, start, testOnEachNode } from '../support/running.js';
import { asFirstProcess } from '../support/system.js';
import { readZip } from '../support/zips.js';

const REPORT = `
  const { env, argv, execArgv } = process, path = require('path');
  const shown = Object.entries(env).filter(([name]) => /^(APP_|NODE_ENV|npm_package_(name|version|config)|npm_lifecycle_event)/.test(name));
  console.log(JSON.stringify([path.basename(__filename), argv.slice(2), shown.sort(), execArgv.filter((flag) => /old-space|no-warn/.test(flag)), globalThis.setUp, require('fs').existsSync('setup.js')]));`;
const program = (name, source) => ({
  ...dependency(name, { bin: 'cli.js' }, { 'cli.js': executable(`#!/usr/bin/env node\n${source}`) }),
  [`node_modules/.bin/${name}`]: link(`../${name}/cli.js`),
});
const FILES = {
  'server.js': REPORT,
  'library.js': '',
  'migrate.js': REPORT,
  'fail.js': 'process.exit(3)',
  'setup.js': 'globalThis.setUp = true',
  'bin/www': executable(`#!/usr/bin/env node\n${REPORT}`),
  'start.sh': executable('#!/bin/sh\necho from the shell\nexec node server.js "$@"\n'),
  'entry.sh': executable('#!/bin/sh\nset -e\nnpm run -s migrate\nexport APP_ENTRY=1\nexec node server.js "$@"\n'),
  'build.js': REPORT,
  'lib/shared.js': "module.exports = 'shared'",
  'uses-path.js': "console.log(require('shared'))",
  'uses-bin.js': "console.log(require('child_process').execSync('serve-it inner') + '')",
  'api/package.json': { name: '@shop/api', version: '3.0.0', scripts: { start: 'node main.js' } },
  'api/main.js': REPORT,
  'api/setup.js': '',
  ...program('serve-it', REPORT),
  'lib/settings.sh': 'export APP_A=sourced',
  ...program('migrator', REPORT),
  ...program(
    'runs',
    "require('child_process').spawnSync(process.argv[3], process.argv.slice(4), { stdio: 'inherit' })",
  ),
  ...program('shout', "process.stdin.on('data', (data) => process.stdout.write(String(data).toUpperCase()))"),
};
const layOut = (scripts, files, json) =>
  project(
    { ...FILES, ...files },
    {
      main: 'library.js',
      config: { port: 81 },
      workspaces: ['api'],
      dependencies: { 'serve-it': '1' },
      devDependencies: { migrator: '1', shout: '1', runs: '1' },
      scripts: {
        serve: 'node server.js served',
        migrate: 'node migrate.js',
        ...(typeof scripts === 'string' ? { start: scripts } : scripts),
      },
      ...json,
    },
  );
const env = { PORT: '80', WORDS: 'a  b', FLAGS: '--no-warnings' };

const AS_NPM = [
  'node server.js "a b" c\\ d \'$PORT\' ""',
  './bin/www one',
  'serve-it start server.js',
  'node node_modules/serve-it/cli.js x',
  'node --no-warnings node_modules/.bin/serve-it',
  'NODE_ENV=production APP_A="x $PORT" node server.js $APP_A',
  'export APP_A=1 && env APP_B=2 node server.js $APP_A',
  'APP_A=outer npm run -s serve -- more',
  'node server.js --port=$PORT $UNSET "$UNSET" $WORDS "$WORDS" ${UNSET:-x}z ${PORT:+set} $((PORT + 1)) $(echo sub)',
  'node server.js $npm_package_config_port $npm_package_version',
  'node --max-old-space-size=${MEMORY:-512} $FLAGS -r ./setup.js server.js',
  'node --diagnostic-dir lib --require ./setup.js server.js',
  'NODE_PATH=./lib node uses-path.js',
  'node uses-bin.js',
  'node migrate.js first && migrator up && echo between && node server.js',
  { prestart: 'npm run -s migrate', premigrate: 'echo before', postmigrate: 'echo after', start: 'node server.js' },
  'node fail.js && node server.js',
  'node fail.js && node migrate.js; node fail.js || true && node server.js || exit 1',
  'mkdir -p logs && [ -d logs ] || echo missing && node server.js',
  'node server.js 2>&1 | shout | cat',
  'npm run -s serve | shout',
  './start.sh given',
  'sh start.sh',
  './entry.sh',
  'npm start -s --workspace @shop/api',
  'npm -s --prefix api start',
  'cd api && node main.js',
  'node fail.js || exit 1; node server.js',
  '[ "$PORT" = 81 ] && export APP_A=1; node server.js',
  'APP_A=outer env APP_A=inner node server.js ${APP_A:-unset}',
  'APP_A=unexported && node server.js $APP_A *.sh',
  '. ./lib/settings.sh && umask 077 && node server.js $APP_A $(umask)',
  `node migrate.js & wait; node -p "require('serve-it/package.json').name"`,
  'for name in migrate serve; do npm run -s $name; done',
  'export NODE_OPTIONS="${NODE_OPTIONS:--r ./setup.js}"; serve-it',
  'sh -c "migrator up $PORT && node server.js $WORDS"',
  'node build.js && node server.js',
  'timeout 60 migrator up && runs -- npm run -s serve',
  {
    start: 'npm run -s outer --ignore-scripts && node server.js',
    outer: 'npm run -s migrate',
    premigrate: 'node fail.js',
  },
  { start: 'node server.js', poststart: 'node migrate.js' },
  { prestart: 'npm run -s generate', generate: 'node migrate.js', start: 'node server.js' },
];

for (const scripts of AS_NPM) {
  test(`as npm start: ${scripts.start ? JSON.stringify(scripts) : scripts}`, async () => {
    const folder = layOut(scripts);
    const { output: archive, warnings } = await build({ project: folder, output: path.join(tempFolder(), 'app.zip') });
    const npm = spawnSync('npm', ['start', '--silent'], {
      cwd: folder,
      env: { ...npmEnvironment, ...env },
      encoding: 'utf8',
    });
    fs.rmSync(folder, { recursive: true });
    const home = deploy(archive);
    assert.deepEqual(warnings, []);
    for (const direct of [false, true]) {
      assert.deepEqual(run(home.archive, { ...home.place, env, direct }), {
        status: npm.status,
        stdout: npm.stdout,
        stderr: '',
      });
    }
  });
}

/** Each needs a tool that is not installed here, and stands for the plain command beside it. */
const SAME_AS = {
  'nodemon -w lib --ext js -r ./setup.js server.js --quiet -- -w': 'node -r ./setup.js server.js -w',
  'nodemon --exec "node --no-warnings" server.js': 'node --no-warnings server.js',
  'cross-env NODE_ENV=production nodemon server.js': 'NODE_ENV=production node server.js',
  'set NODE_ENV=production&& node .\\server.js': 'NODE_ENV=production node server.js',
  'node --env-file=${STAGE:-two}.env server.js': 'APP_A=two APP_B=two node server.js',
  'pm2-runtime start server.js --name shop --node-args="--no-warnings" -- x': 'node --no-warnings server.js x',
  'pm2-runtime ecosystem.json --env production': 'APP_A=base NODE_ENV=production node server.js from pm2',
  'forever start -l out.log server.js x': 'node server.js x',
  'NODE_OPTIONS="$NODE_OPTIONS --no-warnings -r ./setup.js" node server.js':
    'node --no-warnings -r ./setup.js server.js',
  'rimraf dist && tsc -p . && npm run build && prisma generate && node server.js': 'node server.js',
  'node build.mjs && node server.js': 'node server.js',
  'yarn serve x': 'npm run serve -- x',
  'pnpm run serve x': 'npm run serve -- x',
  'bun run serve': 'npm run serve',
  'node --run serve': 'npm run serve',
  'run-s migrate serve': 'npm run migrate && npm run serve',
  'yarn -s serve x | cat': 'npm run serve -- x',
  'pnpm --filter api start; exit': 'npm start -w api',
  'nodemon -q server.js x 2>&1': 'node server.js x',
  'npm ci && npm run build; node server.js': 'node server.js',
  'npx --yes serve-it@1 x': 'npm exec -- serve-it x',
  'pnpm exec serve-it': 'npx serve-it',
  'yarn workspace @shop/api start': 'npm start -w api',
  'pnpm --filter api start': 'npm start -w api',
};
const WRAPPED_FILES = {
  'build.mjs': "import { build } from 'esbuild';",
  'dist/lib/shared.js': FILES['lib/shared.js'],
  'two.env': 'APP_A=two\nAPP_B=two',
  'ecosystem.json': {
    apps: [
      { script: 'server.js', args: 'from pm2', env: { APP_A: 'base' }, env_production: { NODE_ENV: 'production' } },
    ],
  },
};

test('wrappers, other package managers and steps that only build come to the plain command', async () => {
  const printed = async (start) => {
    const home = deploy(await pack(layOut({ start, build: 'vite build && cp -r lib dist/' }, WRAPPED_FILES)));
    return output(home.archive, { ...home.place, env });
  };
  for (const [wrapped, plain] of Object.entries(SAME_AS)) {
    assert.deepEqual([wrapped, await printed(wrapped)], [wrapped, await printed(plain)]);
  }
});

/** Each script against `npm start`, in a project that has been built, and whose `files` lists only what was. */
async function assertAsNpmOnceBuilt(starts) {
  const files = {
    'dist/show.js': `for (const arg of process.argv.slice(2)) console.log(require('fs').existsSync(arg) ? require('fs').readFileSync(arg, 'utf8') : arg);`,
    'dist/site.css': 'compiled',
    'dist/.env': 'OLD=1',
    'views/page.html': 'page',
    'jobs/first.js': "console.log('job')",
    'style.sh': executable('#!/bin/sh\nsass in.scss >dist/site.css\nnode dist/show.js dist/site.css\n'),
    ...program(
      'sass',
      "process.stdout.write(process.argv[2] === '--version' ? '1.2' : process.argv[2] ? 'compiled' : '')",
    ),
    'vendor.sh': executable(
      '#!/bin/sh\ncp node_modules/serve-it/package.json vendor.json\nnode dist/show.js vendor.json\n',
    ),
    ...program('gulp', "console.log('ran', process.argv[2])"),
  };
  const json = { files: ['dist'], devDependencies: { sass: '1', gulp: '1' } };
  for (const start of starts) {
    const folder = layOut({ start, css: 'sass in.scss' }, files, json);
    const home = deploy(await pack(folder));
    for (const each of [folder, home.folder]) writeFiles({ '.env': 'NEW=1' }, each);
    const npm = spawnSync('npm', ['start', '--silent'], { cwd: folder, env: npmEnvironment, encoding: 'utf8' });
    const { status, stdout, stderr } = run(home.archive, home.place);
    assert.deepEqual([start, status, stdout, stderr], [start, 0, npm.stdout, '']);
  }
}

test('a step that builds empties no file through its redirection, and runs if its output is read', () =>
  assertAsNpmOnceBuilt([
    'sass in.scss > dist/site.css && node dist/show.js dist/site.css',
    'npm run -s css >dist/site.css 2>/dev/null; node dist/show.js dist/site.css',
    'sass in.scss | tr a-z A-Z > dist/site.css && node dist/show.js dist/site.css',
    'node dist/show.js "$(sass --version)"',
    './style.sh',
  ]));

test('a copy into the output, or a folder there, is made at the start if the project lacks it', () =>
  assertAsNpmOnceBuilt([
    'sass && cp -r views dist/ && node dist/show.js dist/views/page.html',
    'sass && cp .env dist/.env && node dist/show.js dist/.env',
    'sass && mkdir -p dist/logs && echo started > dist/logs/first && node dist/show.js dist/logs/first',
  ]));

test('a task that works on data is run', () => assertAsNpmOnceBuilt(['gulp db:migrate && node dist/show.js x']));

test('what a script reaches through a pattern, a variable, eval or node_modules is there', () =>
  assertAsNpmOnceBuilt([
    'for job in jobs/*.js; do node $job; done; node dist/show.js x',
    'cat views/*.html; eval "node dist/show.js x"',
    '$NODE dist/show.js x',
    './vendor.sh',
    'command -v sass >/dev/null || exit 9; sass; node dist/show.js x',
    `node -e "require('./jobs/first'); require('gulp/package.json')"`,
    'DIR=$(pwd); . "$DIR/lib/settings.sh"; node "$DIR"/jobs/first.js; node dist/show.js $APP_A',
  ]));

test('a flag that this Node does not list takes the word after it, if that is not the module', async () => {
  const { output: archive, warnings } = await build({
    project: layOut('node --later-flag value --later-switch server.js'),
  });
  assert.match(warnings[0].message, /does not start with .*: bad option: --later-flag/);
  assert.equal((await inspect(archive)).manifest['Bootpack-Node-Options'], '["--later-flag=value","--later-switch"]');
});

test("ts-node's own flags choose the tsconfig and load modules first", async () => {
  const files = {
    'src/app.ts':
      "import word from '@/word'; console.log(word, (globalThis as any).setUp, process.argv.slice(2) + '');",
    'src/word.ts': "export default 'aliased';",
    'tsconfig.prod.json': { compilerOptions: { paths: { '@/*': ['./src/*'] } } },
  };
  for (const start of [
    'ts-node -T -P tsconfig.prod.json -r ./setup.js -r tsconfig-paths/register src/app.ts x',
    'TS_NODE_PROJECT=tsconfig.prod.json nodemon -r ./setup.js src/app.ts x',
  ]) {
    assert.equal(output(await pack(layOut(start, files))), 'aliased true x');
  }
});

testOnEachNode('variables are defaults, from the script and from the env setting, and reach children', async (node) => {
  const show =
    "console.log(['A', 'B', 'C', 'D'].map((name) => process.env['APP_' + name]).join(), process.env.BOOTPACK_RESTARTED, require('util').debuglog('app').enabled);";
  const files = {
    'server.js': `${show} if (!process.send) require('child_process').fork(__filename);`,
    'app.env': 'APP_A=file\nAPP_D=file',
  };
  const bootpack = { env: { APP_B: 'setting', APP_C: 5, APP_D: 'setting', NODE_DEBUG: 'app' } };
  const archive = await pack(
    layOut('APP_A=script APP_B=script node --env-file=app.env server.js', files, { bootpack }),
  );
  for (const direct of [false, true]) {
    assert.deepEqual(
      output(archive, { node, direct }).split('\n'),
      Array(2).fill('script,setting,5,file undefined true'),
    );
    const real = { APP_A: 'real', APP_C: '', NODE_DEBUG: '' };
    assert.deepEqual(
      output(archive, { node, direct, env: real }).split('\n'),
      Array(2).fill('real,setting,,file undefined false'),
    );
  }
});

testOnEachNode('flags and variables that name a file of the project find it', async (node) => {
  const files = {
    'server.js':
      "console.log(!!require('crypto').createHash('md4'), require('fs').existsSync(process.env.NODE_EXTRA_CA_CERTS))",
    'tls/openssl.cnf':
      'nodejs_conf = init\n[init]\nproviders = list\n[list]\ndefault = on\nlegacy = on\n[on]\nactivate = 1\n',
    'tls/ca.pem': '',
  };
  const archive = await pack(
    layOut('NODE_EXTRA_CA_CERTS=tls/ca.pem node --openssl-config ./tls/openssl.cnf server.js', files, { files: [] }),
  );
  for (const options of [{}, { direct: true }, { env: { BOOTPACK_HOME: 'false' } }]) {
    assert.equal(output(archive, { node, ...options }), 'true true');
  }
});

const STOPPABLE = {
  'server.js':
    "process.on('SIGTERM', () => (console.log('bye'), process.exit(5))); console.log('up'); setTimeout(() => {}, 6e4)",
  'wait.js': "console.log('waiting'); setTimeout(() => {}, 6e4)",
  'plain.sh': 'node server.js\necho went on',
  'trapping.sh': "node server.js &\ntrap 'kill $!; wait $!; exit 6' TERM\n: >trapped\nwait",
};

testOnEachNode('a signal reaches the app behind a shell, once, and its status comes back', async (node, t) => {
  for (const [script, lines, status] of [
    ['node server.js | shout', ['UP', 'BYE'], 5],
    ['sh plain.sh; echo went on', ['up', 'bye'], 5],
    ['true; npm run serve; echo went on', ['up', 'bye'], 5],
    ['sh trapping.sh', ['up', 'bye'], 6],
  ]) {
    const home = deploy(await pack(layOut(script, STOPPABLE)));
    const app = start(t, home.archive, { ...home.place, node });
    const first = await app.nextLine();
    while (script.includes('trapping') && !fs.existsSync(home.at('trapped'))) await sleep(5);
    app.child.kill('SIGTERM');
    assert.deepEqual([first, await app.nextLine(), await app.ended], [...lines, { status, stderr: '' }]);
    await assert.rejects(app.nextLine(), /it ended/);
  }
});

test('a signal during a step ends the start, as process 1 too', asFirstProcess.options, async (t) => {
  for (const script of ['node wait.js && node server.js', 'node wait.js; node server.js']) {
    const archive = await pack(layOut(script, STOPPABLE));
    const plain = start(t, archive);
    const first = asFirstProcess.start(t, [process.execPath, archive]);
    for (const [app, status] of [
      [{ ...plain, kill: (signal) => plain.child.kill(signal) }, 'SIGTERM'],
      [first, 143],
    ]) {
      assert.equal(await app.nextLine(), 'waiting');
      app.kill('SIGTERM');
      assert.deepEqual(await app.ended, { status, stderr: '' });
      await assert.rejects(app.nextLine(), /it ended/);
    }
  }
});

test("behind a shell too, a script's variables are defaults, and the settings' flags hold", async () => {
  const scripts = {
    start: 'export APP_A=script; APP_B=script npm run -s inner',
    inner: 'env APP_C=script APP_D=script node server.js',
  };
  const archive = await pack(layOut(scripts, {}, { bootpack: { preload: './setup.js' } }));
  const [, , variables, , setUp] = JSON.parse(
    output(archive, { env: { APP_A: "it's real", APP_B: '', APP_C: 'real' } }),
  );
  assert.deepEqual(
    [variables.slice(0, 4).map(([, value]) => value), setUp],
    [["it's real", '', 'real', 'script'], true],
  );
});

test('without a home, a step that names nothing packed runs where the app does', async () => {
  const cwd = tempFolder();
  output(await pack(layOut({ prestart: 'mkdir logs', start: 'node server.js' })), {
    cwd,
    env: { BOOTPACK_HOME: 'false' },
  });
  assert.deepEqual(fs.readdirSync(cwd), ['logs']);
});

test('a branch for development can be left out of the archive', async () => {
  const script = 'if [ -n "$DEV" ]; then node migrate.js; else node server.js; fi';
  assert.match(output(await pack(layOut(script, {}, { bootpack: { exclude: 'migrate.js' } }))), /^\["server\.js"/);
});

test('a script file runs whole, but for the steps that build and the cleaning before them', async () => {
  const text =
    '#!/bin/bash\nsay() { echo "${1^^}"; }\nrm -rf lib\nrm -f app.lock\nnpm ci\nnpx tsc -p .\nsay built\nnode uses-path.js\n';
  const { output: archive, notes } = await build({
    project: layOut('NODE_PATH=lib ./run.sh', { 'run.sh': executable(text) }),
    output: path.join(tempFolder(), 'app.zip'),
  });
  assert.match(notes.join(), /what was built: "rm -rf lib", "npm ci", "tsc -p \."\./);
  assert.equal(output(archive), 'BUILT\nshared');
});

test("the project's .npmrc counts as it does for npm start", async () => {
  for (const [npmrc, start] of [
    ['node-options = "--require ./setup.js" ', 'node server.js'],
    ['node-options=--require ./${NAME}.js ; a comment', 'true; node server.js'],
    ['script-shell=/bin/bash', '[[ -f setup.js ]] && npm run -s serve -- {a,b}'],
    ['ignore-scripts=true', 'true; npm run -s migrate'],
  ]) {
    const folder = layOut({ start, prestart: 'echo before', premigrate: 'echo before that' }, { '.npmrc': npmrc });
    const env = { ...npmEnvironment, NAME: 'setup' };
    const home = deploy(await pack(folder));
    const npm = spawnSync('npm', ['start', '--silent'], { cwd: folder, env, encoding: 'utf8' });
    assert.equal(output(home.archive, { ...home.place, env: { NAME: 'setup' } }), npm.stdout.trimEnd());
  }
});

test("a build runs none of the project's code, and packs nothing of the builder's environment, .env or .npmrc", async () => {
  const files = {
    '.env': 'APP_A=marked-in-env-file',
    '.npmrc': '//registry.example/:_authToken=marked-in-npmrc\nnode-options=--title=${MARKED}',
    'ecosystem.config.js':
      "require('fs').writeFileSync(__dirname + '/ran', ''); module.exports = { script: 'server.js', env: { APP_B: process.env.MARKED } }",
    ...program(
      'pm2-runtime',
      "const app = require(process.cwd() + '/' + process.argv[2]); Object.assign(process.env, app.env); require(process.cwd() + '/' + app.script)",
    ),
    ...program(
      'dotenv',
      "process.loadEnvFile(); require('child_process').spawnSync(process.argv[5], process.argv.slice(6), { stdio: 'inherit' })",
    ),
  };
  const json = { files: ['server.js'], devDependencies: { 'pm2-runtime': '1', dotenv: '1' } };
  const folder = layOut('APP_C=$MARKED dotenv -e .env -- pm2-runtime ecosystem.config.js', files, json);
  const archive = path.join(tempFolder(), 'app.zip');
  assert.equal(cli(['build', folder, '-o', archive], { env: { MARKED: 'marked-in-environment' } }).stderr, '');
  assert.equal(fs.existsSync(path.join(folder, 'ran')), false);
  const { destination } = await extract(archive, { destination: tempFolder(), launcher: true });
  const texts = [
    ...(await readZip(fs.readFileSync(archive))).values(),
    ...filesIn(destination).map((name) => fs.readFileSync(path.join(destination, name))),
  ];
  assert.deepEqual(
    texts.flatMap((bytes) => String(bytes).match(/marked-in-[\w-]+/) ?? []),
    [],
  );

  const home = deploy(archive, writeFiles({ '.env': 'APP_A=on-the-target' }));
  const [, , variables] = JSON.parse(output(home.archive, { env: { MARKED: 'there' } }));
  assert.deepEqual(
    variables.slice(0, 3).map(([, value]) => value),
    ['on-the-target', 'there', 'there'],
  );
});

test("a package's program runs in the project's folder, however the project is run", async () => {
  const folder = layOut('node migrate.js && serve-it start > out.log');
  const archive = await pack(folder);
  const home = deploy(archive);
  const isInProject = (text) => JSON.parse(text).at(-1);
  assert.ok(isInProject(output(home.archive)) && isInProject(fs.readFileSync(home.at('out.log'), 'utf8')));
  assert.ok(isInProject(output(await pack(layOut('serve-it')), { env: { BOOTPACK_HOME: 'false' } })));
  assert.ok(isInProject(cli(['run', folder]).stdout));
  const { destination, entry } = await extract(archive, { destination: path.join(tempFolder(), 'out') });
  assert.ok(isInProject(output(path.join(destination, entry))) && filesIn(destination).includes('out.log'));
  // Another module is run alone, where it was started.
  assert.deepEqual(JSON.parse(output(archive, { env: { BOOTPACK_MAIN: 'server.js' } })).toSpliced(2, 3), [
    'server.js',
    [],
    false,
  ]);
});

const built = (scripts, files, json, ...args) => cli(['build', ...args], { cwd: layOut(scripts, files, json) });

test('the summary says what is started and why, and what is left out or added for it', () => {
  const { stdout, stderr } = built('tsc && migrator up && node server.js | shout');
  assert.equal(stderr, '');
  assert.match(
    stdout,
    /Starts: migrator up && node server\.js \| shout, because scripts\.start is "tsc && .*\n {2}Runs: by the system's shell/,
  );
  assert.match(
    built('tsc && migrator up && node server.js').stdout,
    /Starts: migrator up, then node server\.js, .*\n {2}Runs: in process/,
  );
  assert.match(stdout, /Left out of the start, .*: "tsc"\./);
  assert.match(stdout, /Packed from devDependencies, .*: migrator, shout\./);
  assert.match(built({}).stdout, /Starts: node library\.js, because it is the "main" of package\.json/);
});

test('where start needs a development tool, a script for production is taken, and --script chooses', () => {
  for (const start of ['nest start', 'migrator watch', 'not-installed']) {
    const { stdout, stderr } = built({ start, 'start:prod': 'node server' });
    assert.deepEqual([stderr, /Start-Module: (.*)/.exec(stdout)[1]], ['', 'server.js']);
    assert.ok(stdout.includes(`scripts.start ("${start}") is not used, because`));
  }
  const json = { bin: 'bin/www', bootpack: { startModule: 'library.js' } };
  assert.match(built('node server.js', {}, json, '--script', 'migrate').stdout, /Start-Module: migrate\.js/);
  assert.match(
    built('node server.js', {}, { bootpack: { startScript: 'migrate' } }).stdout,
    /Start-Module: migrate\.js/,
  );
  assert.match(
    built('migrator up', {}, { main: undefined }, '--script', 'start').stdout,
    /Start-Module: node_modules\/migrator\/cli\.js/,
  );
  assertFailure(built({}, {}, {}, '--script', 'serv'), 'BOOTPACK_NO_START_MODULE', /did you mean "serve"/);
  assertFailure(
    built({}, {}, {}, '--script', 'serve', '--start-module', 'migrate.js'),
    'BOOTPACK_BAD_SETTING',
    /only one/,
  );
});

test('a script that is not understood is quoted, with what starts instead and the setting to use', async () => {
  const scripts = [
    'python app.py',
    'node "server.js',
    'npm start',
    'npm run absent',
    'node dist/main.js',
    'npx absent',
    'vite',
    'run-p serve migrate',
    'dotenv -- node server.js',
  ];
  for (const script of scripts) {
    const { warnings, startModule } = await build({ project: layOut(script) });
    assert.deepEqual(
      [startModule, warnings.map(({ code }) => code)],
      ['library.js', ['BOOTPACK_START_SCRIPT_IGNORED']],
    );
    assert.ok(
      warnings[0].message.startsWith(`the archive starts library.js, and not scripts.start ("${script}"), because `),
    );
    assert.match(warnings[0].remedy, /bootpack\.startScript/);
  }
  const step = built('npm audit && node server.js');
  assert.match(
    step.stderr,
    /the step "npm audit" of the start script may fail, because only npm itself .*BOOTPACK_STEP_MAY_FAIL/,
  );
  assert.match(step.stdout, /Start-Module: server\.js/);
});

test('a tool keeps its bin, and takes nothing from a start script that is for working on it', async () => {
  const { output: archive, warnings } = await build({
    project: layOut('nodemon bin/www --debug', {}, { bin: 'bin/www' }),
  });
  assert.deepEqual(JSON.parse(output(archive)).slice(0, 3), ['www', [], []]);
  assert.match(warnings[0].message, /gives the bin bin\/www "--debug"/);
});

const FRAMEWORKS = {
  nuxt: '.output/server/index.mjs',
  '@sveltejs/kit': 'build/index.js',
  astro: 'dist/server/entry.mjs',
  '@nestjs/core': 'dist/main.js',
};

test("with no start script a framework's output is started, and a missing one asks for the build", () => {
  for (const [name, entry] of Object.entries(FRAMEWORKS)) {
    const cwd = project(dependency(name), { devDependencies: { [name]: '1' } });
    assertFailure(
      cli(['build'], { cwd }),
      'BOOTPACK_NO_START_MODULE',
      new RegExp(`${entry}, the output of`),
      /Run the project's build/,
    );
    writeFiles({ [entry]: "console.log('served')" }, cwd);
    assert.ok(cli(['build'], { cwd }).stdout.includes(`because ${entry} is the output of`));
    assert.equal(output(path.join(cwd, 'app.bootpack.zip')), 'served');
  }
  const unbuilt = (start, name) =>
    cli(['build'], { cwd: project(program(name, ''), { scripts: { start }, dependencies: { [name]: '1' } }) });
  assertFailure(
    unbuilt('next start', 'next'),
    'BOOTPACK_NO_START_MODULE',
    /BUILD_ID does not exist/,
    /Run the project's build/,
  );
  assertFailure(
    unbuilt('serve -s dist', 'serve'),
    'BOOTPACK_NO_START_MODULE',
    /dist does not exist/,
    /Run the project's build/,
  );
});

const within = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

test('a self-contained output is packed alone, with the data that it names', async () => {
  const source = "import fs from 'fs'; import dep from 'dep'; console.log(dep, fs.readdirSync('./migrations') + '')";
  const files = {
    ...within('.output/server', {
      'index.mjs': source,
      'package.json': { dependencies: { dep: '2' } },
      ...dependency('dep', { version: '2.0.0', dependencies: { untraced: '1' } }),
    }),
    ...dependency('nuxt'),
    ...dependency('untraced'),
    'migrations/1.sql': '',
    'app/app.vue': '',
    'notes/a.txt': '',
  };
  const {
    output: archive,
    packages,
    warnings,
  } = await build({ project: project(files, { dependencies: { nuxt: '1' } }) });
  assert.deepEqual([packages.map((each) => each.path), warnings], [['.output/server/node_modules/dep'], []]);
  assert.equal((await inspect(archive)).application.files, 4);
  const home = deploy(archive);
  assert.equal(output(home.archive, home.place), 'dep@2.0.0 1.sql');
});

const nextOutput = (page) => ({
  '.next/required-server-files.json': {},
  '.next/BUILD_ID': page,
  '.next/server/page.html': page,
});

test("Next.js's standalone server gets its public and static files", async () => {
  const server =
    "process.chdir(__dirname); console.log(['public/a', '.next/static/b'].map((file) => require('fs').readFileSync(file)) + '')";
  const files = {
    ...within('.next/standalone', { 'server.js': server, ...nextOutput('') }),
    'public/a': 'a',
    '.next/static/b': 'b',
    ...dependency('next'),
  };
  const archive = await pack(project(files, { dependencies: { next: '1' } }));
  assert.equal(output(archive), 'a,b');
  assert.equal((await inspect(archive)).manifest['Bootpack-Outputs'], '[".next/standalone/.next"]');
});

test('slim leaves out the compiler of Next.js, unless its traces or its configuration need it', async () => {
  const keepsCompiler = async (traced, more) => {
    const files = {
      'index.js': '',
      ...nextOutput(''),
      '.next/server.nft.json': { files: [traced] },
      ...dependency('@next/swc-any'),
      ...more,
    };
    const { destination } = await extract(await pack(project(files), { slim: true }), { destination: tempFolder() });
    return filesIn(destination).includes('node_modules/@next/swc-any/index.js');
  };
  assert.equal(await keepsCompiler('../node_modules/next/index.js'), false);
  assert.equal(await keepsCompiler('../node_modules/@next/swc-any/package.json'), true);
  assert.equal(await keepsCompiler('../node_modules/next/index.js', { 'next.config.ts': '' }), true);
});
