// Popular packages that find their own files in awkward ways, each compared with plain Node.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { test } from 'node:test';
import { installed, npmEnvironment } from '../support/installs.js';
import { NODES } from '../support/nodes.js';
import { assertParity } from '../support/parity.js';
import { copyOf, project, tempFolder } from '../support/projects.js';
import { cli, output, pack, start } from '../support/running.js';

const VERSIONS = {
  '@babel/core': '7.29.21',
  '@babel/preset-env': '7.29.20',
  '@grpc/proto-loader': '0.8.1',
  '@opentelemetry/api': '1.9.0',
  '@opentelemetry/instrumentation': '0.203.0',
  '@opentelemetry/instrumentation-express': '0.52.0',
  '@opentelemetry/sdk-trace-node': '2.0.1',
  bcrypt: '6.0.0',
  chokidar: '4.0.3',
  config: '3.3.12',
  execa: '9.6.1',
  'fs-extra': '11.4.1',
  globby: '17.0.0',
  jest: '30.5.2',
  jsdom: '26.1.0',
  mocha: '11.8.0',
  next: '15.5.31',
  npm: '10.9.11',
  pdfkit: '0.21.0',
  pug: '3.0.4',
  react: '19.3.1',
  'react-dom': '19.3.1',
  sass: '2.1.0',
  'sql.js': '1.17.0',
  vite: '7.3.8',
  webpack: '5.114.1',
  express: '5.1.0',
};

function layOut(names, files, json) {
  const dependencies = Object.fromEntries(names.map((name) => [name, VERSIONS[name]]));
  return project(
    { node_modules: copyOf(installed(dependencies, '--legacy-peer-deps')), ...files },
    { main: 'main.js', dependencies, ...json },
  );
}

/** `mayUnpack` marks those that hand a packed path to native code. */
const APPS = {
  Babel: {
    names: ['@babel/core', '@babel/preset-env'],
    files: {
      'babel.config.json': { presets: [['@babel/env', { targets: 'ie 11' }]] },
      'src/a.js': 'export const f = async (a) => a ?? 1;',
      'main.js':
        "require('@babel/core').transformFileAsync(__dirname + '/src/a.js', { cwd: __dirname }).then(({ code }) => console.log(code.slice(-300)))",
    },
  },
  webpack: {
    names: ['webpack'],
    files: {
      'src/a.js': "import text from './b.txt'; console.log(text)",
      'src/b.txt': 'text',
      'loader.js': 'module.exports = (text) => `export default ${JSON.stringify(text.toUpperCase())}`',
      'main.js': `require('webpack')({ mode: 'production', context: __dirname, entry: './src/a.js', output: { path: process.cwd() }, module: { rules: [{ test: /txt$/, use: './loader.js' }] } },
        (error, stats) => console.log(error, stats.toJson().errors, require('fs').readFileSync('main.js', 'utf8')))`,
    },
  },
  Vite: {
    names: ['vite'],
    mayUnpack: true,
    files: {
      'site/index.html': '<script type="module" src="./a.ts"></script>',
      'site/a.ts': "import './a.css'; document.title = 'built' as string",
      'site/a.css': 'a { color: #ff0000 }',
      'main.js':
        "import('vite').then((vite) => vite.build({ root: __dirname + '/site', logLevel: 'error', build: { write: false } })).then(({ output }) => console.log(output.map((file) => file.fileName)))",
    },
  },
  bcrypt: {
    names: ['bcrypt'],
    mayUnpack: true,
    files: { 'main.js': "console.log(require('bcrypt').hashSync('text', '$2b$04$' + 'a'.repeat(22)))" },
  },
  'Mocha, in parallel': {
    names: ['mocha'],
    files: {
      'spec/a.js': "it('a', () => {})",
      'spec/b.mjs': "it('b', () => { throw new Error('no'); })",
      'main.js': `const mocha = new (require('mocha'))({ parallel: true, jobs: 2, reporter: class {} });
        mocha.files = ['a.js', 'b.mjs'].map((name) => __dirname + '/spec/' + name);
        mocha.run((failures) => console.log(failures));`,
    },
  },
  Jest: {
    names: ['jest'],
    mayUnpack: true,
    // Its resolver is an addon, which reads the disk itself.
    bootpack: { requiresUnpack: '**' },
    files: {
      'a.test.js': "jest.mock('./b', () => 2); test('a', () => expect(require('./b')).toBe(2))",
      'b.js': 'module.exports = 1',
      'main.js':
        "require('jest').runCLI({ config: JSON.stringify({ rootDir: __dirname, reporters: [] }), watchman: false }, [__dirname]).then(({ results }) => console.log(results.numPassedTests, results.numFailedTestSuites))",
    },
  },
  'PDFKit and jsdom': {
    names: ['pdfkit', 'jsdom'],
    files: {
      'page.html': '<h1>Title</h1><script src="page.js"></script>',
      'page.js': "document.title = getComputedStyle(document.querySelector('h1')).display",
      'main.js': `console.log(new (require('pdfkit'))().font('Times-Bold').widthOfString('text'));
        require('jsdom').JSDOM.fromFile(__dirname + '/page.html', { runScripts: 'dangerously', resources: 'usable' }).then(({ window }) => (window.onload = () => console.log(window.document.title)));`,
    },
  },
  'Sass, Pug, protobuf and sql.js': {
    names: ['sass', 'pug', '@grpc/proto-loader', 'sql.js'],
    files: {
      'a.scss': "@use 'parts/b'; a { width: b.$size * 2 }",
      'parts/_b.scss': '$size: 2px;',
      'a.pug': 'p\n  include parts/b.pug',
      'parts/b.pug': 'b= 1 + 1',
      'a.proto': 'syntax = "proto3"; import "google/protobuf/api.proto"; message A { google.protobuf.Api api = 1; }',
      'main.js': `console.log(require('sass').compile(__dirname + '/a.scss').css, require('pug').renderFile(__dirname + '/a.pug'));
        console.log(Object.keys(require('@grpc/proto-loader').loadSync('a.proto', { includeDirs: [__dirname] })).length);
        require('sql.js')().then((sql) => console.log(new sql.Database().exec('select 6 * 7')[0].values));`,
    },
  },
  'fs-extra, globby, chokidar, execa and config': {
    names: ['fs-extra', 'globby', 'chokidar', 'execa', 'config'],
    files: {
      'config/default.json': { port: 1 },
      'child.js': "console.log(require('config').get('port'))",
      'main.js': `(async () => {
        await require('fs-extra').copy(__dirname + '/config', 'copy');
        console.log(await require('fs-extra').readJson('copy/default.json'), await require('globby').globby('*/*.json', { cwd: __dirname }));
        const watcher = require('chokidar').watch(__dirname + '/config').on('add', (file) => console.log(require('path').basename(file)));
        await require('events').once(watcher, 'ready').then(() => watcher.close());
        console.log((await require('execa').execaNode(__dirname + '/child.js', { env: { NODE_CONFIG_DIR: __dirname + '/config' } })).stdout);
      })()`,
    },
  },
  OpenTelemetry: {
    names: [
      'express',
      ...['api', 'sdk-trace-node', 'instrumentation', 'instrumentation-express'].map(
        (name) => `@opentelemetry/${name}`,
      ),
    ],
    files: {
      'main.js': `process.noDeprecation = true;
        require('module').register('@opentelemetry/instrumentation/hook.mjs', require('url').pathToFileURL(__filename));
        const { InstrumentationBase, InstrumentationNodeModuleDefinition, registerInstrumentations } = require('@opentelemetry/instrumentation');
        const sdk = require('@opentelemetry/sdk-trace-node');
        const exporter = new sdk.InMemorySpanExporter();
        new sdk.NodeTracerProvider({ spanProcessors: [new sdk.SimpleSpanProcessor(exporter)] }).register();
        class Own extends InstrumentationBase { init() { return new InstrumentationNodeModuleDefinition('modern', ['1'], (module) => ((module.word = 'traced'), module)); } }
        registerInstrumentations({ instrumentations: [new (require('@opentelemetry/instrumentation-express').ExpressInstrumentation)(), new Own('own', '1', {})] });
        const server = require('express')().get('/a', async (request, response) => response.end((await import('modern')).word)).listen(0, '127.0.0.1', async () => {
          console.log(await (await fetch('http://127.0.0.1:' + server.address().port + '/a')).text(), exporter.getFinishedSpans().map(({ name }) => name));
          server.close();
        });`,
      'node_modules/modern/package.json': { name: 'modern', version: '1.0.0', type: 'module', exports: './index.js' },
      'node_modules/modern/index.js': "export let word = 'plain';",
    },
  },
};

for (const [name, { names, files, mayUnpack, bootpack }] of Object.entries(APPS)) {
  test(`as under plain node: ${name}`, () =>
    assertParity(
      { layOut: () => layOut(names, files, { bootpack }), mayUnpack },
      { runs: [{ direct: false }, { direct: true }, { direct: true }] },
    ));
}

test('a Next.js standalone server', async (t) => {
  const files = {
    'next.config.js': "module.exports = { output: 'standalone' }",
    'app/layout.js': 'export default function Layout({ children }) { return <html><body>{children}</body></html>; }',
    'app/page.js': 'export default function Page() { return <h1>Static page</h1>; }',
    'app/live/page.js':
      'export default async function Page({ searchParams }) { return <h1>{`Hello ${(await searchParams).name}`}</h1>; }',
    'pages/api/sum.js': 'export default (request, response) => response.json({ sum: 3 });',
    'public/robots.txt': 'User-agent: *',
  };
  // No page uses bcrypt, so the standalone folder declares a package that it lacks.
  const folder = layOut(['next', 'react', 'react-dom', 'bcrypt'], files);
  const env = { NEXT_TELEMETRY_DISABLED: '1' };
  execFileSync(process.execPath, ['node_modules/next/dist/bin/next', 'build'], {
    cwd: folder,
    env: { ...npmEnvironment, ...env },
    stdio: 'pipe',
  });
  const standalone = path.join(folder, '.next/standalone');
  for (const name of ['public', '.next/static']) {
    fs.cpSync(path.join(folder, name), path.join(standalone, name), { recursive: true });
  }
  const archive = await pack(standalone);
  fs.rmSync(folder, { recursive: true });

  for (const node of NODES) {
    const home = tempFolder();
    const port = await freePort();
    const server = start(t, archive, { node, home, direct: true, env: { ...env, HOSTNAME: '127.0.0.1', PORT: port } });
    while (!(await server.nextLine()).includes('Ready'));
    const get = async (page) => (await fetch(`http://127.0.0.1:${port}${page}`)).text();
    const page = await get('/');
    assert.match(page, /<h1>Static page/);
    assert.match(await get(/src="([^"]+\.js)"/.exec(page)[1]), /webpackChunk/);
    assert.match(await get('/live?name=you'), /<h1>Hello you/);
    assert.deepEqual([await get('/api/sum'), await get('/robots.txt')], ['{"sum":3}', 'User-agent: *']);
    server.child.kill();
    assert.equal((await server.ended).stderr, '');
  }
});

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

test('npm itself, as a published tool, packs a project and runs its scripts', () => {
  const tool = path.join(tempFolder(), 'npm');
  assert.equal(cli(['build', `npm:npm@${VERSIONS.npm}`, '-o', tool]).status, 0);
  for (const node of NODES) {
    const options = {
      node,
      direct: true,
      cwd: project({}, { scripts: { hello: 'echo hello' } }),
      env: { npm_config_update_notifier: 'false', npm_config_offline: 'true' },
    };
    assert.deepEqual(
      [
        ['run', '-s', 'hello'],
        ['pack', '-s'],
      ].map((args) => output(tool, { ...options, args })),
      ['hello', 'app-1.0.0.tgz'],
    );
  }
});
