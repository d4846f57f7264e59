// Children that come to a packed script by a roundabout way, or bring loaders of their own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { dependency, executable, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { output, packHomeless, testOnEachNode } from '../support/running.js';

const script = (body) => executable(`#!/usr/bin/env node\n${body}`);

const folder = project(
  {
    'index.js': EVALUATOR,
    'job.js': script("console.log(require('dep'));"),
    'job.mjs': "import word from 'virtual:word'; import dep from 'dep'; console.log(word, dep);",
    'register.cjs': `process.noDeprecation = true;
      if (require('worker_threads').isMainThread) require('module').register('./hooks.mjs', require('url').pathToFileURL(__filename));`,
    'hooks.mjs': `
      import dep from 'dep';
      const seen = [];
      export function resolve(specifier, context, next) {
        seen.push(specifier.split('/').at(-1));
        if (specifier !== 'virtual:word') return next(specifier, context);
        return { url: 'data:text/javascript,export default ' + JSON.stringify([dep, ...seen].join()), shortCircuit: true };
      }`,
    'checks/one.test.js': "require('node:test')('finds ' + require('dep'), () => {});",
    'node_modules/.bin/tool': link('../tool/cli.js'),
    ...dependency('tool', { bin: 'cli.js' }, { 'cli.js': script("console.log(require('dep'), process.argv[2]);") }),
    ...dependency('dep'),
    ...dependency('unused'),
  },
  { scripts: { task: 'tool up' } },
);
const archive = await packHomeless(folder);

const TEST_RUN = `require('node:test').run({ files: [__dirname + '/checks/one.test.js'] }).toArray()
  .then((events) => events.filter(({ type }) => /^test:(pass|fail)/.test(type)).map(({ type, data }) => type + ' ' + data.name))`;

/** What each shows, the app's code, what the result has to hold, and the first Node that can do it. */
const WAYS = [
  ['a variable', `sh('node "$JOB"', { env: { ...process.env, JOB: __dirname + '/job.js' } })`, /dep@/],
  ['a link from outside', "fs.symlinkSync(__dirname + '/job.js', 'job'); sh('node job') + sh('./job')", /dep@.*dep@/],
  ['node --run', "sh('node --no-warnings --run task', { cwd: __dirname })", /dep@1.0.0 up/, 22],
  [
    'node --test',
    "cp.execFileSync(process.execPath, ['--test', '--test-reporter=tap'], { cwd: __dirname + '/checks' }).toString().match(/^(not )?ok .*/gm)",
    /"ok 1 - finds dep@/,
  ],
  [
    'node --test in a shell',
    "sh('node --test --test-reporter tap ' + __dirname + '/checks/one.test.js').match(/^(not )?ok .*/gm)",
    /"ok 1 - finds dep@/,
  ],
  ['run({ files })', TEST_RUN, /test:pass finds dep@/],
  [
    'a packed --require that registers hooks',
    "cp.execFileSync(process.execPath, ['-r', __dirname + '/register.cjs', __dirname + '/job.mjs']).toString()",
    /job.mjs,virtual:word dep@/,
  ],
  [
    'a loader of its own',
    "cp.execFileSync(process.execPath, ['--no-warnings', '--loader', __dirname + '/hooks.mjs', __dirname + '/job.mjs']).toString()",
    /job.mjs,virtual:word dep@/,
  ],
  [
    'an environment file that sets NODE_OPTIONS',
    `fs.writeFileSync('child.env', 'NODE_OPTIONS=--title=titled');
     cp.execFileSync(process.execPath, ['--env-file=child.env', '-r', __dirname + '/job.js', '-p', 'process.title']).toString()`,
    /dep@.*titled/,
  ],
];

for (const [way, code, pattern, since = 0] of WAYS) {
  testOnEachNode(`a child runs packed code through ${way}, and other packages stay packed`, (node, t) => {
    if (node.major < since) return t.skip(`needs Node ${since}`);
    const [home, args] = [tempFolder(), [code]];
    const expected = output(path.join(folder, 'index.js'), { node, args });
    assert.match(expected, pattern);
    assert.equal(output(archive, { node, home, args }), expected);
    assert.deepEqual(
      filesIn(home).filter((name) => name.includes('/unused/')),
      [],
    );
  });
}

testOnEachNode(
  'a script that the app has written in its home runs with the right to read only itself',
  async (node) => {
    const code = `
    fs.mkdirSync('jobs', { recursive: true });
    fs.writeFileSync('jobs/job.js', 'console.log(6 * 7)');
    const flags = ['--no-warnings', '--${node.major === 20 ? 'experimental-' : ''}permission', '--allow-fs-read=' + __dirname + '/jobs/*'];
    cp.execFileSync(process.execPath, [...flags, __dirname + '/jobs/job.js']).toString()`;
    const service = await packService({ 'jobs/.keep': '' });
    for (const env of [{}, { BOOTPACK_MODE: 'unpacked' }]) {
      assert.equal(deploy(service).ask(code, { node, env }), '42\n');
    }
  },
);

testOnEachNode("a child's coverage holds only the app's files", (node) => {
  const coverage = tempFolder();
  const code = `sh('node ' + __dirname + '/job.js', { env: { ...process.env, NODE_V8_COVERAGE: '${coverage}' } })`;
  output(archive, { node, args: [code] });
  const urls = filesIn(coverage)
    .flatMap((name) => JSON.parse(fs.readFileSync(path.join(coverage, name))).result)
    .map(({ url }) => url.replace(/.*app\.bootpack\.zip\//, ''));
  assert.deepEqual(urls.filter((url) => url && !url.startsWith('node:')).sort(), [
    'job.js',
    'node_modules/dep/index.js',
  ]);
});

testOnEachNode("a tool that is linked under a bin's name is that bin, and finds the files beside it", async (node) => {
  const report = (word) =>
    script(`
      const path = require('path'), fs = require('fs');
      const beside = fs.readdirSync(path.dirname(fs.realpathSync(process.argv[1])));
      console.log('${word}', path.basename(process.argv[1]), beside.join(), require.main === module);`);
  const tool = await packHomeless(
    project(
      { 'bin/main.js': report('main'), 'bin/admin.js': report('admin') },
      { bin: { app: 'bin/main.js', 'app-admin': 'bin/admin.js' } },
    ),
  );
  const bin = writeFiles({ app: link(tool), 'app-admin': link(tool), renamed: link(tool) });
  for (const direct of [false, true]) {
    assert.deepEqual(
      ['app', 'app-admin', 'renamed'].map((name) => output(path.join(bin, name), { node, direct })),
      ['main app', 'admin app-admin', 'main main.js'].map((start) => `${start} admin.js,main.js true`),
    );
  }
});
