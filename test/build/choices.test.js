// What an archive starts, as a tool or as a service, and what the build says where it cannot tell.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { npm } from '../support/installs.js';
import { dependency, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { output, run } from '../support/running.js';

const SHOWS = `#!/usr/bin/env node
console.log([require('path').basename(__filename), ...process.argv.slice(2), process.env.TOKEN, require('fs').existsSync('site.json')].join());`;

async function built(folder, options) {
  const result = await build({ project: folder, output: path.join(tempFolder(), 'app.bootpack.zip'), ...options });
  const home = path.dirname(result.output);
  return {
    ...result,
    home,
    codes: result.warnings.map(({ code }) => code),
    atHome: (more) => output(result.output, { cwd: home, ...more }),
    elsewhere: (more) => output(result.output, more),
  };
}

const wiki = (start, json) =>
  project(
    { 'wiki.js': SHOWS, 'server.js': SHOWS, 'site.json': '{}', 'step.js': 'console.log("step")' },
    { bin: 'wiki.js', scripts: { prestart: 'node step.js', start }, ...json },
  );

test('a bin that scripts.start runs is a service in a folder of its own, and a tool elsewhere', async () => {
  const app = await built(wiki('node --env-file-if-exists=.env wiki.js serve'));
  assert.deepEqual(app.codes, ['BOOTPACK_TOOL_OR_SERVICE']);
  assert.match(app.warnings[0].message, /--env-file-if-exists=\.env serve/);
  const cwd = writeFiles({ '.env': 'TOKEN=of another project' });
  assert.equal(app.elsewhere({ cwd, args: ['x'] }), 'wiki.js,x,,false');
  assert.deepEqual(fs.readdirSync(app.home), ['app.bootpack.zip']);

  writeFiles({ '.env': 'TOKEN=own' }, app.home);
  assert.equal(app.atHome({ args: ['x'] }), 'step\nwiki.js,serve,x,own,true');
  assert.equal(app.atHome({ args: ['x'], env: { BOOTPACK_HOME: 'false' } }), 'wiki.js,x,,false');
  assert.equal(app.elsewhere({ env: { BOOTPACK_HOME: app.home } }), 'step\nwiki.js,serve,own,true');
  assert.equal(app.elsewhere({ cwd, args: ['x'] }), 'wiki.js,x,,false');
});

test('as a tool it still sees the data of its home', async () => {
  const counter = `const fs = require('fs'), file = __dirname + '/visits';
    fs.appendFileSync(file, '.'); console.log(fs.readFileSync(file, 'utf8'));`;
  const app = await built(project({ 'cli.js': counter }, { bin: 'cli.js', scripts: { start: 'node cli.js' } }));
  assert.deepEqual([app.codes, app.atHome(), app.elsewhere()], [[], '.', '..']);
});

test('among strangers it is a tool, and says so only if it was given nothing to do', async () => {
  const app = await built(wiki('node wiki.js serve'));
  writeFiles({ 'notes.txt': '', 'site.json': '{}' }, app.home);
  assert.equal(app.atHome({ args: ['notes.txt'] }), 'wiki.js,notes.txt,,true');
  assert.match(run(app.output, { cwd: app.home }).stderr, /starts as a tool.*site\.json.*BOOTPACK_NO_HOME/);
});

test('a setting says which it is, and ends the warning', async () => {
  const service = await built(wiki('node wiki.js serve'), { script: 'start' });
  assert.deepEqual([service.codes, service.atHome()], [[], 'step\nwiki.js,serve,,true']);
  assert.equal(service.elsewhere(), 'step\nwiki.js,serve,,false');
  const tool = await built(wiki('node wiki.js serve', { bootpack: { home: false } }));
  assert.deepEqual([tool.codes, tool.atHome()], [[], 'wiki.js,,false']);
});

test('a bin wins over a script that starts something else, with a warning unless that is its source', async () => {
  const both = await built(wiki('node server.js'));
  assert.deepEqual([both.codes, both.atHome()], [['BOOTPACK_START_SCRIPT_IGNORED'], 'wiki.js,,false']);
  assert.match(both.warnings[0].remedy, /--script start.*startModule to "wiki\.js"/);
  assert.deepEqual((await built(wiki('node server.js'), { startModule: 'wiki.js' })).codes, []);
  assert.deepEqual((await built(writeFiles({ 'src/wiki.ts': '' }, wiki('tsx src/wiki.ts')))).codes, []);
});

test('with no start script, one for production says what a bin is', async () => {
  const withScript = (text) => built(wiki(undefined, { scripts: { 'start:prod': text } }));
  const same = await withScript('node wiki.js');
  assert.deepEqual([same.codes, same.atHome()], [[], 'wiki.js,,true']);
  assert.match((await withScript('node server.js')).warnings[0].remedy, /--script start:prod,/);
});

test('a bin that only loads the server counts as the server', async () => {
  const folder = writeFiles(
    { 'wiki.js': "#!/usr/bin/env node\n'use strict';\nrequire('./server');" },
    wiki('node server.js'),
  );
  fs.appendFileSync(path.join(folder, 'server.js'), 'console.log(require.main === module)');
  const app = await built(folder);
  assert.deepEqual(
    [app.codes, app.atHome(), app.elsewhere()],
    [[], 'step\nserver.js,,true\ntrue', 'server.js,,false\nfalse'],
  );
});

test('of several bins, the one that scripts.start runs is taken', async () => {
  const app = await built(wiki('node server.js', { bin: { one: 'wiki.js', two: 'server.js' } }));
  assert.equal(app.atHome(), 'step\nserver.js,,true');
});

test("a published tool gets nothing of its author's start script", async () => {
  const folder = wiki('node wiki.js serve');
  npm(['pack'], folder);
  const app = await built(path.join(folder, 'app-1.0.0.tgz'));
  assert.deepEqual([app.codes, app.atHome()], [[], 'wiki.js,,false']);
});

test("another module gets the command line's arguments, and not the server's", async () => {
  const app = await built(wiki('node server.js --port 80', { bin: undefined }));
  assert.equal(app.atHome({ args: ['up'], env: { BOOTPACK_MAIN: 'wiki.js' } }), 'wiki.js,up,,true');
  assert.equal(app.atHome({ args: ['up'] }), 'step\nserver.js,--port,80,up,,true');
});

test('with no start script, one for production is taken', async () => {
  const scripts = { 'start:dev': 'tsx watch src/index.ts', 'start:prod': 'node dist/index.js' };
  const files = { 'dist/index.js': SHOWS, 'src/index.ts': '', 'lib.js': '' };
  const app = await built(project(files, { scripts, main: 'src/index.ts' }));
  assert.deepEqual([app.codes, app.atHome()], [[], 'index.js,,false']);
  const doubtful = await built(project(files, { scripts, main: 'lib.js' }));
  assert.deepEqual(doubtful.codes, ['BOOTPACK_AMBIGUOUS_START_MODULE']);
  assert.equal((await built(project({ ...files, 'server.js': '' }, { scripts }))).startModule, 'server.js');
});

test('a refusal gives the remedy that works for the project', async () => {
  const remedyOf = (files, json) => built(project(files, json)).then(assert.fail, ({ remedy }) => remedy);
  const scripts = { lint: 'node lint.js', web: 'node src/web.js', build: 'tsc' };
  assert.match(
    await remedyOf({ 'src/web.js': '', 'lint.js': '' }, { scripts }),
    /^These can start it: --script web\. .*The scripts are lint, web, build\.$/,
  );
  assert.match(await remedyOf({}, { scripts }), /^Run the project's build first: "npm run build"/);

  const members = {
    'apps/api/package.json': { name: 'api', scripts: { start: 'node server.js' } },
    'apps/api/server.js': '',
    'apps/ui/package.json': { name: 'ui' },
    ...dependency('turbo', { bin: 'index.js' }),
    'node_modules/.bin/turbo': link('../turbo/index.js'),
  };
  for (const start of ['turbo run start', 'npx turbo start', 'pnpm -r start', undefined]) {
    const json = { workspaces: ['apps/*'], devDependencies: { turbo: '1' }, scripts: { start } };
    assert.match(await remedyOf(members, json), /^Pack a member of the workspace \(apps\/api\)/, start);
  }
});

test('a main that is taken for want of a start script gets a warning if the project has another app', async () => {
  const files = {
    'index.js': '',
    'web.js': '',
    'push.sh': '#!/bin/sh\ndocker push shop',
    'apps/api/package.json': { scripts: { start: 'node .' } },
  };
  const remediesFor = async (json) => (await built(project(files, json))).warnings.map(({ remedy }) => remedy).join();
  assert.match(
    await remediesFor({ scripts: { serve: 'node web.js', push: 'sh push.sh' } }),
    /^These can start it: --script serve\. /,
  );
  assert.match(await remediesFor({ workspaces: ['apps/*'] }), /^Pack a member of the workspace \(apps\/api\)/);
  assert.equal(await remediesFor({ scripts: { serve: 'node index.js' } }), '');
});
