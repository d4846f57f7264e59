import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { copyOf, dependency, project, writeFiles } from '../support/projects.js';
import { output, pack, testOnEachNode } from '../support/running.js';
import { withByteChanged } from '../support/zips.js';

const library = (version) =>
  pack(
    project(
      {
        'index.js': `
          const fs = require('fs');
          exports.isMain = require.main === module;
          exports.describe = async () => [
            require('dep'),
            (await import('./modern.mjs')).default,
            await new Promise((done) => fs.readFile(__dirname + '/data.txt', 'utf8', (error, text) => done(error?.code ?? text))),
            await new Promise((done) => new (require('worker_threads').Worker)(__dirname + '/job.js').on('message', done)),
            (() => { try { return require('callers-own'); } catch (error) { return error.code; } })(),
          ].join(' ');`,
        'modern.mjs': "export { default } from 'dep';",
        'job.js': "require('worker_threads').parentPort.postMessage(require('dep'));",
        'data.txt': 'data',
        ...dependency('dep', { version }),
      },
      { name: 'library', version },
    ),
  );
const [one, two] = [await library('1.0.0'), await library('2.0.0')];
const modern = await pack(project({ 'index.js': 'export const answer = 42;' }, { name: 'modern', type: 'module' }));
const described = (version) => `dep@${version} dep@${version} data dep@${version} MODULE_NOT_FOUND`;

const caller = {
  'one.bootpack.zip': copyOf(one),
  'two.cjs': copyOf(two),
  'modern.zip': copyOf(modern),
  'index.js': `
    require('fs').readFile(__filename, async () => {
      const argv = String(process.argv);
      const [one, { default: two }] = [require('./one.bootpack.zip'), await import('./two.cjs')];
      delete require.cache[require.resolve('./one.bootpack.zip')];
      console.log(await one.describe());
      console.log(await two.describe());
      console.log(require('dep'), require('./modern.zip').answer, one.isMain, require.main === module, argv === String(process.argv), one === require('./one.bootpack.zip'));
    });`,
  'import.mjs':
    "import { readFile } from 'node:fs'; import two from './two.cjs'; console.log(await two.describe(), typeof readFile, process.bootpack);",
  ...dependency('dep', { version: '3.0.0' }),
  ...dependency('callers-own'),
};
const EXPECTED = [described('1.0.0'), described('2.0.0'), 'dep@3.0.0 42 false true true true'].join('\n');

testOnEachNode('archives load as libraries, each with its own dependencies, and leave the process alone', (node) => {
  const folder = project(caller);
  const env = { BOOTPACK_CACHE: path.join(folder, 'cache'), BOOTPACK_MODE: 'tools', BOOTPACK_MAIN: 'job.js' };
  assert.equal(output(path.join(folder, 'index.js'), { node, env }), EXPECTED);
  assert.equal(output(path.join(folder, 'import.mjs'), { node, env }), `${described('2.0.0')} function undefined`);
});

testOnEachNode('libraries also load from inside an archive', async (node) => {
  assert.equal(output(await pack(project(caller)), { node }), EXPECTED);
});

testOnEachNode('a damaged library throws, and does not end its caller', (node) => {
  const bytes = fs.readFileSync(modern);
  const folder = writeFiles({
    'lib.zip': withByteChanged(bytes, bytes.indexOf('answer = 42')),
    'index.js': "try { require('./lib.zip'); } catch (error) { console.log(error.code); }",
  });
  assert.equal(output(path.join(folder, 'index.js'), { node }), 'BOOTPACK_DAMAGED_ARCHIVE');
});
