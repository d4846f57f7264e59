// boot-pack as its users get it: outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { npm, npmEnvironment, REPOSITORY } from '../support/installs.js';
import { project, tempFolder, writeFiles } from '../support/projects.js';
import { needs, output } from '../support/running.js';

/** A repository of its own with the working tree's files, so that no build here disturbs the other tests. */
function freshClone() {
  const clone = tempFolder();
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  for (const name of git(REPOSITORY, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
    if (name && fs.existsSync(path.join(REPOSITORY, name))) {
      fs.cpSync(path.join(REPOSITORY, name), path.join(clone, name));
    }
  }
  git(clone, 'init', '-q');
  git(clone, 'add', '.');
  git(clone, '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-qm', 'snapshot');
  return clone;
}

function assertWorksFrom(specifier) {
  const user = project({});
  npm(['install', '--allow-git=all', specifier], user);
  const app = project({ 'index.ts': "console.log('built' as string)" });
  execFileSync(path.join(user, 'node_modules/.bin/boot-pack'), ['build'], { cwd: app });
  assert.equal(output(path.join(app, 'app.bootpack.zip')), 'built');

  const program = `import { build, type BuildResult } from 'boot-pack';\nconst result: BuildResult = await build({ project: ${JSON.stringify(app)} });\n// @ts-expect-error it is typed\nresult.size.length;\n`;
  writeFiles(
    {
      'typed.mts': program,
      'api.mjs': `import { build } from 'boot-pack'; console.log((await build({ project: ${JSON.stringify(app)} })).startModule)`,
    },
    user,
  );
  const types = ['--types', 'node', '--typeRoots', path.join(REPOSITORY, 'node_modules/@types')];
  execFileSync(
    process.execPath,
    [
      path.join(REPOSITORY, 'node_modules/typescript/bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      ...types,
      'typed.mts',
    ],
    { cwd: user, encoding: 'utf8' },
  );
  assert.equal(output(path.join(user, 'api.mjs')), 'index.ts');
}

test(
  "the README's first command works in a fresh clone, and so does the package that npm pack makes there",
  needs('git'),
  () => {
    const clone = freshClone();
    const [command] = /^npm ci\n.*hello-express[^`]*/m.exec(fs.readFileSync(path.join(clone, 'README.md'), 'utf8'));
    const printed = execFileSync('sh', ['-ec', command], {
      cwd: clone,
      env: { ...npmEnvironment, BOOTPACK_CACHE: tempFolder() },
      encoding: 'utf8',
      stdio: 'pipe',
    });
    assert.match(printed, /GET \/ 200 <h1>Hello, visitor 1<\/h1>\nGET \/site\.css 200[^]*visitor 2/);
    assertWorksFrom(path.join(clone, npm(['pack', '--silent'], clone).trim().split('\n').at(-1)));
  },
);

test('it installs from a git URL', needs('git'), () => assertWorksFrom(`git+file://${freshClone()}`));
