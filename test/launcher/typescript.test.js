import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';
import { extract } from '../../dist/index.cjs';
import { installed } from '../support/installs.js';
import { copyOf, dependency, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { assertFailure, cli, output, pack, testOnEachNode } from '../support/running.js';

const tsx = path.join(installed({ tsx: '4' }), 'tsx/dist/cli.mjs');

const sources = {
  'tsconfig.base.json':
    '{ /* comments too */ "compilerOptions": { "paths": { "@lib/*": ["./src/lib/*"] }, "experimentalDecorators": true, "jsxFactory": "h", "jsx": "react" } }',
  'tsconfig.json': { extends: './tsconfig.base.json' },
  'src/main.ts': `
    import { Worker } from 'node:worker_threads';
    import { fileURLToPath } from 'node:url';
    import dep from 'dep';
    import deep from 'dep/deep';
    import { fromSource } from 'as-source';
    if (fromSource !== 'source') throw new Error('a package that is published as TypeScript is not compiled');
    import data from './data.json';
    import { Colour, fail } from '@lib/colours';
    import { viaIndex } from './lib';
    import { viaJs } from './lib/other.js';
    import view from './view';
    import { fromWorkspace } from 'workspace';
    import type { Unused } from './types';
    const tagged = (target: any) => { target.tag = 'decorated'; };
    @tagged class Service { constructor(readonly colour: Colour) {} }
    console.log(dep, deep, data.answer, new Service(Colour.Green), (Service as any).tag, viaIndex, viaJs, view, fromWorkspace, import.meta.url.split('/').pop());
    try { fail(); } catch (error) { console.log(/lib.colours\\.ts:\\d+:\\d+/.exec((error as Error).stack!)![0]); }
    const name: string = 'other';
    import(\`./lib/\${name}.ts\`).then((other) => {
      console.log(other.viaJs);
      if (process.argv[2]) new Worker(fileURLToPath(new URL('job.ts', import.meta.url))).on('message', console.log);
    });`,
  'src/job.ts':
    "import { parentPort } from 'node:worker_threads'; import { Colour } from '@lib/colours'; parentPort!.postMessage(Colour[0]);",
  'src/lib/colours.ts':
    'export enum Colour { Red, Green }\n\ninterface Gap {\n  a: 1;\n}\nexport function fail(): never {\n  throw new Error("here");\n}',
  'src/lib/index.ts': "export const viaIndex: string = 'index';",
  'src/lib/other.ts': "export const viaJs: string = 'other';",
  'src/view.tsx': 'const h = (tag: string) => tag;\nexport default <main />;',
  'src/types.d.ts': 'export type Unused = 1;',
  'src/data.json': { answer: 42 },
  'templates/broken.ts': 'class <%= name %> {}',
  'packages/workspace/index.ts': "export const fromWorkspace: string = 'workspace';",
  'node_modules/workspace': link('../packages/workspace'),
  ...dependency(
    'as-source',
    { main: 'main.ts' },
    { 'main.ts': "export { fromSource } from './inner';", 'inner.ts': "export const fromSource: string = 'source';" },
  ),
  ...dependency('dep', {}, { 'deep.js': "module.exports = 'deep';" }),
};

for (const type of ['module', 'commonjs']) {
  const files = { ...sources, 'packages/workspace/package.json': { name: 'workspace', type, exports: './index.ts' } };
  const folder = project(files, { type, scripts: { start: 'tsx src/main.ts' } });
  const archive = await pack(folder);

  testOnEachNode(
    `a TypeScript project of type ${type} runs as under tsx: packed, in place and extracted`,
    async (node) => {
      const expected = output(tsx, { node, cwd: folder, args: ['src/main.ts'], env: { NODE_NO_WARNINGS: '1' } });
      assert.match(
        expected,
        /^dep@1\.0\.0 deep 42 Service { colour: 1 } decorated index other main workspace main\.ts\nlib.colours\.ts:7:9\nother$/,
      );
      const home = tempFolder();
      for (let round = 0; round < 3; round++) {
        assert.equal(output(archive, { node, home, args: ['worker'] }), `${expected}\nRed`);
      }
      assert.equal(cli(['run', folder, '--', 'worker'], { node }).stdout, `${expected}\nRed\n`);
      const { destination, entry } = await extract(archive, { destination: tempFolder() });
      assert.equal(output(path.join(destination, entry), { node }), expected);
    },
  );
}

test('what esbuild cannot compile is explained', () => {
  const build = (files) => cli(['build'], { cwd: writeFiles(files, project({ 'index.ts': "import './service';" })) });
  const decorated = {
    'tsconfig.json': { compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } },
    'service.ts': '@Injectable()\nexport class A {}',
  };
  assertFailure(build(decorated), 'BOOTPACK_TYPESCRIPT', /service\.ts.*decorator metadata/, /pack the compiled output/);
  assertFailure(build({ 'service.ts': '\nconst = 1;' }), 'BOOTPACK_TYPESCRIPT', /service\.ts:2:7/);
  assertFailure(build({ 'service.ts': 'export const a = await 1;' }), 'BOOTPACK_TYPESCRIPT', /"type": "module"/);
});

test('a compiler that cannot run fails the build', () => {
  const cwd = project({ 'index.ts': 'enum A {}' });
  assertFailure(cli(['build'], { cwd, env: { ESBUILD_BINARY_PATH: '/bin/false' } }), 'BOOTPACK_COMPILER_FAILED');
});

test('compiled functions keep their names, and their text runs elsewhere', async () => {
  const report = 'console.log(new Function(`return (${outer})()`)());';
  const folder = project({
    'index.ts': `import './twice'; function outer() { const inner = (): number => 1; return inner.name; } ${report}`,
    'twice.ts': `function step() {}
      function outer() { function step() {} class Tree { static root = Tree; } return step.name + Tree.name; }
      step(); ${report}`,
  });
  assert.equal(output(await pack(folder)), 'stepTree\ninner');
});

const underTsNode = {
  'tsconfig.json': {
    compilerOptions: {
      module: 'commonjs',
      target: 'es2020',
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
  },
  'index.ts': `// @ts-nocheck
    import './metadata';
    import * as start from 'callable';
    import { Port } from './port';
    const injectable = (_target: unknown) => {};
    @injectable class Server { constructor(port: Port) {} }
    console.log(start(), /index.ts:\\d+/.exec(new Error().stack)[0]);`,
  'port.ts': 'export class Port {}',
  'metadata.ts': '// @ts-nocheck\nReflect.metadata = (key, [type]) => () => console.log(key, type.name);',
  ...dependency('callable', {}, { 'index.js': "module.exports = () => 'called';" }),
};

test('a ts-node project runs as under ts-node', async () => {
  const modules = installed({ 'ts-node': '10', typescript: '5' });
  const folder = project(
    { ...underTsNode, 'node_modules/typescript': copyOf(path.join(modules, 'typescript')) },
    { scripts: { start: 'ts-node index.ts' }, devDependencies: { typescript: '5' } },
  );
  const expected = output(path.join(modules, 'ts-node/dist/bin.js'), { cwd: folder, args: ['index.ts'] });
  assert.equal(expected, 'design:paramtypes Port\ncalled index.ts:7');
  assert.equal(output(await pack(folder)), expected);
});

test("without the project's compiler, the build says where ts-node would differ", () => {
  const files = { ...underTsNode, 'tsconfig.json': { compilerOptions: { experimentalDecorators: true } } };
  const { stderr } = cli(['build'], {
    cwd: project(files, { scripts: { start: 'node -r ts-node/register index.ts' } }),
  });
  assert.match(stderr, /index\.ts will import as if esModuleInterop were on/);
});
