// Plain zips, loaded as AWS Lambda's runtime client loads them: by a handler's name, with no launcher.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { NODES } from '../support/nodes.js';
import { dependency, filesIn, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, needs, output } from '../support/running.js';

// The client splits the last segment at its first dot, and tries these endings in this order.
const CLIENT = `
  import fs from 'node:fs';
  import { createRequire } from 'node:module';
  import path from 'node:path';
  const [, stem, name] = /^([^.]*)\\.(.*)$/.exec(path.basename(process.argv[2]));
  const base = path.resolve(path.dirname(process.argv[2]), stem);
  const file = ['', '.js', '.mjs', '.cjs'].map((end) => base + end).find((each) => fs.existsSync(each));
  const isModule = file.endsWith('.mjs') || (file.endsWith('.js') && JSON.parse(fs.readFileSync('package.json')).type === 'module');
  const loaded = isModule ? await import(file) : createRequire(import.meta.url)(file);
  console.log(await loaded[name]({ word: 'event' }));`;
const client = path.join(writeFiles({ 'client.mjs': CLIENT }), 'client.mjs');
const withUnzip = needs('unzip');

async function deploy(folder) {
  const result = await build({ project: folder, layout: 'plain', output: path.join(tempFolder(), 'app.zip') });
  const root = tempFolder();
  execFileSync('unzip', ['-q', result.output, '-d', root]);
  return { ...result, root, invoke: (node) => output(client, { node, cwd: root, args: [result.handlers[0]] }) };
}

const sources = (type) => ({
  'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./src/*'] } } },
  'src/handler.ts': `
    import { bare } from './bare';
    import { folder } from './folder';
    import { aliased } from '@/aliased.js';
    import { old } from './old.cjs';
    import { member } from 'member';
    import { deep } from 'member/deep';
    import data from './data.json';
    import dep from 'dep/index';
    export const handler = async (event: { word: string }) =>
      [event.word, bare, folder, aliased, old, member, deep, data.word, dep, (await import('./late.mts')).late, 'from "./bare"'].join(' ');`,
  'src/bare.ts': "export const bare: string = 'bare';",
  'src/folder/index.tsx': "export const folder: string = 'folder';",
  'src/aliased.ts': "export enum Words { Aliased = 'aliased' }; export const aliased = Words.Aliased;",
  'src/aliased.js': "throw new Error('stale');",
  'src/old.cts': "export const old: string = 'old';",
  'src/late.mts': "export const late: string = 'late';",
  'src/data.json': { word: 'data' },
  'member/package.json': { name: 'member', type, main: 'index.ts' },
  'member/index.ts': "export const member: string = 'member';",
  'member/deep.ts': "export const deep: string = 'deep';",
  ...dependency('dep'),
  'node_modules/member': link('../member'),
});

for (const type of ['commonjs', 'module']) {
  for (const main of ['src/handler.ts', undefined]) {
    test(
      `TypeScript becomes JavaScript that Lambda loads: ${type}, ${main ? 'with' : 'without'} a main`,
      withUnzip,
      async () => {
        const { handlers, warnings, root, invoke } = await deploy(
          project(sources(type), {
            type,
            main,
            scripts: main && { start: `tsx ${main}` },
            dependencies: { member: '*', dep: '1' },
          }),
        );
        assert.deepEqual(
          [handlers, warnings, filesIn(root).filter((name) => /\.[cm]?tsx?$/.test(name))],
          [['src/handler.handler'], [], []],
        );
        for (const node of NODES) {
          assert.equal(invoke(node), 'event bare folder aliased old member deep data dep@1.0.0 late from "./bare"');
        }
      },
    );
  }
}

test('the launcher in a plain zip still starts TypeScript, with its preloads and workers', withUnzip, async () => {
  const files = {
    'index.ts': "import { Worker } from 'node:worker_threads'; new Worker(`${__dirname}/job.ts`);",
    'job.ts': "console.log('job' as string);",
    'first.ts': "console.log('first' as string);",
  };
  const { root, notes } = await deploy(project(files, { bootpack: { preload: './first.ts' } }));
  assert.match(output(path.join(root, '.bootpack/launcher.cjs')), /^first\n[^]*job$/);
  assert.match(notes.join(), /No module exports "handler"/);
});

test('TypeScript is compiled whatever its export is called', withUnzip, async () => {
  const { root } = await deploy(project({ 'src/fn.ts': 'export const main = (): number => 3;' }));
  assert.equal(output(client, { cwd: root, args: ['src/fn.main'] }), '3');
});

test('a project that was compiled already is left as it is', withUnzip, async () => {
  const files = {
    'src/app.ts': 'export const handler = (): number => 1;',
    'dist/app.js': 'exports.handler = () => 2;',
  };
  const { root, handlers, invoke } = await deploy(project(files));
  assert.deepEqual(
    [handlers, invoke(), filesIn(root)],
    [['dist/app.handler'], '2', ['dist/app.js', 'package.json', 'src/app.ts']],
  );
});

test('the handler is printed, and what Lambda would not do is said', () => {
  const plain = (files, json) => cli(['build', '--layout', 'plain'], { cwd: project(files, json) });
  const files = {
    'a.mjs': 'const f = 1; export { f as handler };',
    'index.js': 'module.exports = { lambdaHandler() {} };',
    'b.js': 'exports.errorhandler = 1',
  };
  assert.match(plain(files).stdout, /Lambda handler: index\.lambdaHandler, a\.handler\n/);
  assert.match(plain(files, { bootpack: { env: { A: 1 } } }).stderr, /without env \[BOOTPACK_LAMBDA_SETTINGS/);
  assert.match(plain({ 'a.b.js': 'exports.handler = 1' }).stderr, /BOOTPACK_LAMBDA_HANDLER/);
  assertFailure(plain({ 'fn.ts': 'export const handler = (;' }), 'BOOTPACK_TYPESCRIPT', /fn\.ts:1/);
});

test('a changed file gets another time', withUnzip, async () => {
  const timeOf = async (text) =>
    fs.statSync(path.join((await deploy(project({ 'a.css': text }))).root, 'a.css')).mtimeMs;
  assert.notEqual(await timeOf('one'), await timeOf('two'));
});

test('a time in an hour that local clocks skip gives the same zip as anywhere else', () => {
  const cwd = project({ 'index.js': '' });
  const SOURCE_DATE_EPOCH = String(Date.UTC(2021, 2, 14, 2, 30) / 1000);
  const zipIn = (TZ) => (
    cli(['build', '--layout', 'plain'], { cwd, env: { TZ, SOURCE_DATE_EPOCH } }),
    fs.readFileSync(path.join(cwd, 'app.zip'))
  );
  assert.ok(zipIn('UTC').equals(zipIn('America/New_York')));
});
