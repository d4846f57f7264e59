// Builds dist/: the command line, the API, and the launcher that goes into every archive.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { bundleLauncher, common, constants, plainDefaultImports } from './launcher.js';
import { EARLY_PARTS } from './parts.js';

const root = common.absWorkingDir;
const dist = path.join(root, 'dist');
const { version, engines } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));

/** unbash is an ES module, which Node 22 can require only from 22.12. */
const SHELL_PARSER = 'shell-parser.cjs';

/** Functions that most builds never call, by their packages. Each package is loaded on the first call. */
const SELDOM_CALLED = {
  'fastest-levenshtein': ['closest', 'distance'],
  'get-tsconfig': ['createPathsMatcher', 'getTsconfig', 'parseTsconfig'],
  'jsonc-parser': ['parse'],
  unbash: ['parse'],
};
const loadOnFirstCall = {
  name: 'load-on-first-call',
  setup(bundler) {
    const filter = new RegExp(`^(${Object.keys(SELDOM_CALLED).join('|')})$`);
    // In an import statement, a name that the table lacks fails the bundling.
    bundler.onResolve({ filter }, ({ path: id, kind }) =>
      kind === 'import-statement'
        ? { path: id, namespace: 'seldom' }
        : { path: id === 'unbash' ? `./${SHELL_PARSER}` : id, external: true },
    );
    bundler.onLoad({ filter: /./, namespace: 'seldom' }, ({ path: id }) => ({
      contents: SELDOM_CALLED[id]
        .map((name) => `export const ${name} = (...args) => require('${id}').${name}(...args);`)
        .join(''),
    }));
  },
};

await Promise.all([
  bundleLauncher(path.join(dist, 'launcher')),
  build({
    ...common,
    stdin: { contents: "export { parse } from 'unbash';", resolveDir: root },
    outfile: path.join(dist, SHELL_PARSER),
    minify: true,
    banner: { js: `/*! unbash\n${readFileSync(path.join(root, 'node_modules/unbash/LICENSE'), 'utf8')}*/` },
  }),
  build({
    ...common,
    entryPoints: { cli: 'src/cli/main.ts', index: 'src/index.ts' },
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    packages: 'external',
    loader: { '.sh': 'text' },
    plugins: [loadOnFirstCall, plainDefaultImports],
    supported: { 'dynamic-import': false },
    define: {
      ...constants,
      BOOT_PACK_NODES: JSON.stringify(engines.node),
      BOOT_PACK_VERSION: JSON.stringify(version),
      BOOT_PACK_STORED_PARTS: JSON.stringify([...EARLY_PARTS, 'attach']),
    },
  }),
]);
