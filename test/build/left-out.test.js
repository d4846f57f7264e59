// What stays out of an archive, and what the build says of it.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build, extract } from '../../dist/index.cjs';
import { npm } from '../support/installs.js';
import { dependency, executable, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { output, pack } from '../support/running.js';

const blank = (...names) => Object.fromEntries(names.map((name) => [name, '1']));

async function built(folder) {
  const result = await build({ project: folder, output: path.join(tempFolder(), 'app.zip') });
  const { destination } = await extract(result.output, { destination: tempFolder() });
  return {
    ...result,
    destination,
    names: filesIn(destination),
    left: (reason) => result.leftOut.filter((each) => each.reason === reason).map(({ name }) => name),
    warned: (code) => result.warnings.flatMap((each) => (each.code === code ? each.message : [])).join('\n'),
  };
}

test("tools' credentials stay out, and their harmless kin go in", async () => {
  const secret = {
    ...blank('.pgpass', '.dev.vars.staging', 'infra/prod.tfvars', 'infra/terraform.tfstate.backup'),
    'bunfig.toml': '[install]\nregistry = { token = "made-up" }',
    'web/.yarnrc': '"//example.invalid/:_authToken" "made-up"',
  };
  const harmless = { ...blank('index.js', '.dev.vars.example', '.docker/start.js'), '.yarnrc': 'save-exact true' };
  const folders = blank('.aws/config', 'ops/.kube/config', '.docker/config.json');
  const { names, left } = await built(
    project({ ...secret, ...harmless, ...folders }, { scripts: { start: 'node .docker/start.js' } }),
  );
  assert.deepEqual(
    names.filter((name) => name in { ...secret, ...harmless, ...folders }),
    Object.keys(harmless).sort(),
  );
  assert.deepEqual(
    left('secret').sort(),
    [...Object.keys(secret), '.aws/', 'ops/.kube/', '.docker/config.json'].sort(),
  );
});

test('a file that the app may need and that may hold a secret is packed, with a warning until it is named', async () => {
  const { privateKey } = generateKeyPairSync('ed25519');
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const doubtful = {
    'config.js': `module.exports = ${JSON.stringify(pem)};`,
    'cluster.yaml': `key: ${btoa(pem)}`,
    'signing.json': privateKey.export({ format: 'jwk' }),
    ...blank('staging.env', '.env_ci'),
  };
  const innocent = { 'index.js': "const head = '-----BEGIN PRIVATE KEY-----';", ...blank('example.env') };
  const { names, warned } = await built(project({ ...doubtful, ...innocent }));
  for (const name of Object.keys({ ...doubtful, ...innocent })) {
    assert.ok(names.includes(name), name);
    assert.equal(warned('BOOTPACK_SECRET_PACKED').includes(name), name in doubtful, name);
  }
  const named = await built(project({ ...doubtful, ...innocent }, { bootpack: { include: Object.keys(doubtful) } }));
  assert.deepEqual(named.warnings, []);
  const swept = await built(project({ ...innocent, 'keys/a.pem': pem }, { bootpack: { include: 'keys/**' } }));
  assert.match(swept.warned('BOOTPACK_SECRET_PACKED'), /keys\/a\.pem/);
});

test('files selects what it selects for npm', async () => {
  const tree = blank(
    ...['index.js', 'web.js', 'out/a.js', 'out/a.spec.js', 'out/mocks/b.js', 'Mail/hello.txt', 'cli/go.js'],
    ...['settings.json', 'src/settings.json', 'src/c.js'],
  );
  for (const json of [
    { files: ['!out/a.spec.js', 'out', '!mocks'] },
    { files: ['mail', 'settings*', 'src/c.js'], browser: 'web.js' },
    { files: ['./out/*', 'src/settings.json', '!**/*.json'], directories: { bin: 'cli' } },
  ]) {
    const folder = project(tree, { main: 'index.js', ...json });
    const [{ files }] = Object.values(JSON.parse(npm(['pack', '--dry-run', '--json', '--offline'], folder)));
    assert.deepEqual((await built(folder)).names, files.map((file) => file.path).sort(), JSON.stringify(json));
  }
});

test('what files names goes in, even where npm would not publish it', async () => {
  const named = ['.cache/fonts/a', '.env', 'node_modules/.cache/browser', 'package-lock.json'];
  const folder = project(blank('index.js', '.npmrc', ...named), { files: [...named, '.npmrc'] });
  const { names, warned } = await built(folder);
  assert.deepEqual(names, [...named, 'index.js', 'package.json'].sort());
  assert.match(warned('BOOTPACK_SECRET_PACKED'), /\.env/);
});

test('caches are reported, include brings them or a development package in, and an idle include is reported', async () => {
  const files = { ...blank('index.js', 'web/.cache/a', 'node_modules/.cache/b', 'notes/c'), ...dependency('theme') };
  const json = { devDependencies: { theme: '1' } };
  assert.deepEqual((await built(project(files, json))).left('cache'), ['web/.cache/', 'node_modules/.cache/']);
  const include = ['**/.cache/**', 'node_modules/theme/index.js', 'node_modules/absent', 'notes/*'];
  const { names, warned } = await built(project(files, { ...json, bootpack: { include, exclude: 'notes/c' } }));
  for (const name of ['web/.cache/a', 'node_modules/.cache/b', 'node_modules/theme/index.js']) {
    assert.ok(names.includes(name), name);
  }
  assert.deepEqual(warned('BOOTPACK_UNUSED_GLOB').match(/".*"/g), ['"node_modules/absent"', '"notes/*"']);
});

test('a link into a development package becomes a copy, and one to an excluded file is reported', async () => {
  const files = {
    ...blank('index.js', 'drafts/a.txt'),
    ...dependency('theme', {}, { 'css/site.css': 'body {}' }),
    'public/css': link('../node_modules/theme/css'),
    'public/theme.js': link('../node_modules/theme/index.js'),
    'public/a.txt': link('../drafts/a.txt'),
  };
  const { destination, packages, warned } = await built(
    project(files, { devDependencies: { theme: '1' }, bootpack: { exclude: 'drafts' } }),
  );
  assert.equal(fs.readFileSync(path.join(destination, 'public/css/site.css'), 'utf8'), 'body {}');
  assert.match(fs.readFileSync(path.join(destination, 'public/theme.js'), 'utf8'), /theme@1/);
  assert.deepEqual(packages, []);
  assert.equal(warned('BOOTPACK_DANGLING_LINK'), 'the link public/a.txt will dangle, since drafts/a.txt is left out');
});

test('the summary names the data that git ignores, and not built code', async () => {
  const ignored = blank('dist/main.js', 'dist/page.html', 'dist/seed.db', 'uploads/1.png', 'uploads/2.js', 'run.log');
  const { notes } = await built(
    project({ ...blank('index.js', 'kept.log'), ...ignored, '.gitignore': 'dist\nuploads/\n*.log\n!kept.log' }),
  );
  assert.match(notes.join('\n'), /git ignores it: dist\/seed\.db, run\.log, uploads\/\. /);
});

test('a linked package loses what is unlisted and ignored, keeps what it runs from, and obeys exclude', async () => {
  const top = writeFiles({
    'app/package.json': {
      name: 'app',
      dependencies: { kit: 'file:../kit' },
      bootpack: { exclude: ['**/*.psd', 'node_modules/kit/docs'] },
    },
    'app/index.js': "console.log(require('kit'), require('kit/extra'))",
    'app/node_modules/kit': link('../../kit'),
    'kit/package.json': { name: 'kit', files: ['dist'], exports: { '.': './dist/a.js', './extra': './built/b.js' } },
    'kit/.gitignore': 'dist\nbuilt\nprivate\nnode_modules',
    'kit/dist/a.js': "module.exports = require('./node_modules/inlined/c.js')",
    'kit/dist/node_modules/inlined/c.js': 'module.exports = 1',
    'kit/built/b.js': "module.exports = require('./chunk.js')",
    'kit/built/chunk.js': 'module.exports = 2',
    'kit/example/package.json': { name: 'example' },
    ...blank(
      'kit/src/a.ts',
      'kit/private/rows.sql',
      'kit/docs/a.md',
      'kit/src/logo.psd',
      'kit/example/node_modules/x/y',
    ),
  });
  const result = await built(path.join(top, 'app'));
  assert.equal(output(result.output), '1 2');
  assert.deepEqual(
    result.names.filter((name) => /\.(ts|sql|md|psd)$|\/y$/.test(name)).map((name) => path.basename(name)),
    ['a.ts'],
  );
  assert.ok(result.left('unlisted and ignored by git').includes('../kit/private/'));
});

test("an exclude of the project's node_modules spares one further down", async () => {
  const files = {
    'out/main.js': "console.log(require('inner'))",
    'out/node_modules/inner/index.js': 'module.exports = 1',
  };
  assert.equal(
    output(await pack(project(files, { main: 'out/main.js', bootpack: { exclude: 'node_modules/**' } }))),
    '1',
  );
});

test('what provided leaves out is what is looked for at run time', async () => {
  const packages = { ...dependency('@db/core'), ...dependency('redis'), ...dependency('short', { name: 'long' }) };
  const folder = project(
    {
      ...packages,
      'index.js': `for (const name of ['@db/core', 'redis', 'short', '@db/hidden']) {
        try { console.log(require(name)); } catch (error) { console.log(error.code); }
      }`,
    },
    {
      dependencies: { '@db/core': '1', redis: '1', short: 'npm:long@1' },
      bootpack: { provided: ['@db', '{redis,long}', '!@db/hidden'] },
    },
  );
  const { output: archive, packages: packed } = await built(folder);
  assert.deepEqual(packed, []);
  writeFiles({ ...packages, ...dependency('@db/hidden') }, path.dirname(archive));
  assert.equal(output(archive), '@db/core@1.0.0\nredis@1.0.0\nlong@1.0.0\nMODULE_NOT_FOUND');
});

test("a shell script in .bin loses the project's path only where a path starts with it", async () => {
  const folder = project({ ...blank('index.js'), ...dependency('tool', { bin: 'index.js' }) });
  writeFiles(
    { 'node_modules/.bin/tool': executable(`A="${folder}/a:${folder}/b" B="$basedir${folder}/c" C=${folder}-d`) },
    folder,
  );
  assert.equal(
    fs.readFileSync(path.join((await built(folder)).destination, 'node_modules/.bin/tool'), 'utf8'),
    `A="$basedir/../../a:$basedir/../../b" B="$basedir${folder}/c" C=${folder}-d`,
  );
});
