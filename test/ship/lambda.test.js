// Plain zips, loaded by AWS Lambda's runtime client: by a handler's name, with no launcher.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { build } from '../../dist/index.cjs';
import { invoke } from '../support/lambda.js';
import { NODES } from '../support/nodes.js';
import { dependency, filesIn, link, project, tempFolder } from '../support/projects.js';
import { assertFailure, cli, needs, output } from '../support/running.js';

const withUnzip = needs('unzip');

async function deploy(folder) {
  const result = await build({ project: folder, layout: 'plain', output: path.join(tempFolder(), 'app.zip') });
  const root = tempFolder();
  execFileSync('unzip', ['-q', result.output, '-d', root]);
  return { ...result, root, call: (handler, node) => invoke(root, handler, { word: 'event' }, node) };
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
        const { handlers, warnings, root, call } = await deploy(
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
          const result = 'event bare folder aliased old member deep data dep@1.0.0 late from "./bare"';
          assert.deepEqual(await call(handlers[0], node), { result });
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
  const { call } = await deploy(project({ 'src/fn.ts': 'export const main = (): number => 3;' }));
  assert.deepEqual(await call('src/fn.main'), { result: 3 });
});

test('a project that was compiled already is left as it is', withUnzip, async () => {
  const files = {
    'src/app.ts': 'export const handler = (): number => 1;',
    'dist/app.js': 'exports.handler = () => 2;',
  };
  const { root, handlers, call } = await deploy(project(files));
  assert.deepEqual(
    [handlers, await call(handlers[0]), filesIn(root)],
    [['dist/app.handler'], { result: 2 }, ['dist/app.js', 'package.json', 'src/app.ts']],
  );
});

const NOW = 'async () => "current"';
const OLD = 'exports.handler = async () => "old";';
const TYPED = `export const handler: () => Promise<string> = ${NOW};`;
const onlyModule = (exports) => dependency('ids', { type: 'module', exports }, { 'index.js': 'export const id = 1;' });
const WORKSPACE = {
  'packages/fn/package.json': { name: 'fn', dependencies: { words: '*' } },
  'packages/fn/src/index.ts': 'import { word } from "words"; export const handler = async () => word;',
  'packages/words/package.json': { name: 'words', main: 'index.ts' },
  'packages/words/index.ts': 'export const word: string = "current";',
  'node_modules/words': link('../packages/words'),
  'node_modules/fn': link('../packages/fn'),
};
const workspaces = ['packages/*'];

/** By name: the files, the handlers that load, and the rest. `refused` does not load, and the build says `why`. */
const LAYOUTS = {
  CommonJS: [{ 'index.js': `exports.handler = ${NOW};` }, ['index.handler']],
  'an object as the module': [{ 'a.cjs': `const all = { handler: ${NOW} }; module.exports = all;` }, ['a.handler']],
  'an ES module with await': [{ 'src/a.mjs': `await 1; export const handler = ${NOW};` }, ['src/a.handler']],
  'a default export': [{ 'a.js': `export default { handler: ${NOW} };` }, ['a.handler'], { json: { type: 'module' } }],
  'a nested export': [{ 'a.js': `module.exports = { api: { handler: ${NOW} } };` }, ['a.api.handler']],
  'a nested export in TypeScript': [
    { 'a.ts': `export const handlers = { create: ${NOW}, limit: 3 };` },
    ['a.handlers.create'],
  ],
  'a folder with a dot': [{ 'v1.2/a.mts': TYPED }, ['v1.2/a.handler']],
  'two functions with one file name': [
    { 'orders/index.ts': TYPED, 'legacy/index.js': `exports.handler = ${NOW};` },
    ['legacy/index.handler', 'orders/index.handler'],
  ],
  'a bundle of another name': [
    { 'src/fn.ts': TYPED, 'dist/index.js': `exports.handler = ${NOW};` },
    ['dist/index.handler'],
    { json: { main: 'dist/index.js' } },
  ],
  'one of two functions that is built': [
    { 'a/index.ts': TYPED, 'b/index.ts': TYPED, 'dist/a/index.js': `exports.handler = ${NOW};` },
    ['a/index.handler', 'b/index.handler', 'dist/a/index.handler'],
  ],
  'old JavaScript beside its TypeScript': [{ 'src/index.js': OLD, 'src/index.ts': TYPED }, ['src/index.handler']],
  'a member of a workspace': [
    WORKSPACE,
    ['packages/fn/src/index.handler'],
    { json: { workspaces }, from: 'packages/fn' },
  ],
  'the root of a workspace': [WORKSPACE, ['packages/fn/src/index.handler'], { json: { workspaces } }],
  'an ES module that is required only if it can be': [
    { 'a.js': `try { require('ids'); } catch {} exports.handler = ${NOW};`, ...onlyModule('./index.js') },
    ['a.handler'],
  ],
  'a function that would require what is not there': [
    { 'a.js': `function native() { return require('absent'); } exports.handler = ${NOW};` },
    ['a.handler'],
  ],
  'a folder of the same name': [
    { 'api.ts': TYPED, 'api/routes.ts': '' },
    [],
    { refused: 'api.handler', why: /finds api before api\.js/ },
  ],
  'two files of one name': [
    { 'a.js': '', 'a.mjs': `export const handler = ${NOW};` },
    [],
    { refused: 'a.handler', why: /finds a\.js before a\.mjs/ },
  ],
  'a dot in the name': [{ 'a.b.js': OLD }, [], { refused: 'a.b.handler', why: /first dot/ }],
  'export in a file of no type': [
    { 'a.js': `export const handler = ${NOW};` },
    [],
    { refused: 'a.handler', why: /takes it for CommonJS/ },
  ],
  'TypeScript that imports such a file': [
    { 'a.ts': `import './b.js'; ${TYPED}`, 'b.js': 'export {};' },
    [],
    { refused: 'a.handler', why: /b\.js has import or export/ },
  ],
  'TypeScript that imports an ES module': [
    { 'a.ts': `import 'ids'; ${TYPED}`, ...onlyModule({ import: './index.js' }) },
    [],
    { refused: 'a.handler', why: /cannot require the ES module "ids"/ },
  ],
  'a package that requires an ES module': [
    {
      'a.mjs': `import 'dep'; export const handler = ${NOW};`,
      ...dependency('dep', { dependencies: { ids: '1' } }, { 'index.js': 'require("ids");' }),
      ...onlyModule('./index.js'),
    },
    [],
    { refused: 'a.handler', why: /dep\/index\.js is CommonJS/ },
  ],
  'a module that files drops': [
    { 'a.js': `require('./lib'); exports.handler = ${NOW};`, 'lib.js': '' },
    [],
    { json: { files: ['a.js'] }, refused: 'a.handler', why: /loads ".\/lib", which is not in the zip/ },
  ],
  'a devDependency': [
    { 'a.ts': `import 'kit'; ${TYPED}`, ...dependency('kit') },
    [],
    { json: { devDependencies: { kit: '1' } }, refused: 'a.handler', why: /loads "kit"/ },
  ],
  'exports in an ES module': [{ 'a.mjs': OLD }, [], { refused: 'a.handler', why: /is an ES module/ }],
  'an import without its extension': [
    { 'a.mjs': `import './b'; export const handler = ${NOW};`, 'b.js': '' },
    [],
    { refused: 'a.handler', why: /names no file/ },
  ],
  'JSON without its type': [
    { 'a.mjs': `import './b.json'; export const handler = ${NOW};`, 'b.json': '1' },
    [],
    { refused: 'a.handler', why: /with no type/ },
  ],
  'a syntax error': [
    { 'a.js': `require('./b'); ${OLD}`, 'b.js': 'let a = ;' },
    [],
    { refused: 'a.handler', why: /b\.js has a syntax error/ },
  ],
  'a callback': [
    { 'a.js': 'exports.handler = (event, context, done) => done();' },
    [],
    { refused: 'a.handler', why: /takes a callback/, isNamed: true },
  ],
};

for (const [name, [files, loading, { json, from = '', refused, why, isNamed } = {}]] of Object.entries(LAYOUTS)) {
  test(`the build and the client agree: ${name}`, withUnzip, async () => {
    const { handlers, warnings, call } = await deploy(path.join(project(files, json), from));
    assert.deepEqual(handlers, isNamed ? [refused] : loading);
    for (const handler of loading) assert.deepEqual(await call(handler, NODES.at(-1)), { result: 'current' });
    assert.deepEqual(
      warnings.map(({ code }) => code),
      refused ? ['BOOTPACK_LAMBDA_HANDLER'] : [],
    );
    if (!refused) return;
    assert.match(warnings[0].message, why);
    assert.match(Object.keys(await call(refused, NODES.at(-1))).join(), /^(error|died)$/);
  });
}

test("what Lambda's runtime or a layer has need not be in the zip", withUnzip, async () => {
  const files = { 'a.js': `require('@aws-sdk/client-s3'); require('/opt/shared'); require('layered/x'); ${OLD}` };
  const { handlers, warnings } = await deploy(project(files, { bootpack: { provided: ['layered'] } }));
  assert.deepEqual([handlers, warnings], [['a.handler'], []]);
});

test('build output that is older than its source is warned of', withUnzip, async () => {
  const folder = project({ 'src/app.ts': TYPED, 'dist/app.js': OLD });
  fs.utimesSync(path.join(folder, 'dist/app.js'), 1e9, 1e9);
  assert.match((await deploy(folder)).warnings[0].message, /dist\/app\.js is older than src\/app\.ts/);
});

test('the handler is printed, and what Lambda would not do is said', () => {
  const plain = (files, json) => cli(['build', '--layout', 'plain'], { cwd: project(files, json) });
  const files = {
    'a.mjs': 'const f = () => 1; export { f as handler };',
    'index.js': 'module.exports = { lambdaHandler() {} };',
    'b.js': 'exports.errorhandler = 1',
  };
  assert.match(plain(files).stdout, /Lambda handler: index\.lambdaHandler, a\.handler\n/);
  assert.match(plain(files, { bootpack: { env: { A: 1 } } }).stderr, /without env \[BOOTPACK_LAMBDA_SETTINGS/);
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
