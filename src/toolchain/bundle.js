// Builds dist/: the command line, the API, and the launcher that goes into every archive.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

const root = path.resolve(import.meta.dirname, '../..');
const launcher = path.join(root, 'launcher');
const dist = path.join(root, 'dist');
const { version } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
const MAX_LAUNCHER_SIZE = 60_000;
/** For profiling: the launcher keeps its names and lines, and may be any size. */
const isReadable = process.argv.includes('--readable');

const common = { absWorkingDir: root, bundle: true, platform: 'node', target: 'node20', format: 'cjs' };
const idOf = (file) => `core:${path.relative(launcher, file).replaceAll(path.sep, '/')}`;

/** esbuild would copy every export of a built-in into an object of its own, at each start. */
const plainDefaultImports = {
  name: 'plain-default-imports',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(fs|path|os)$/ }, ({ path: id, namespace }) =>
      namespace === 'builtin' ? { path: id, external: true } : { path: id, namespace: 'builtin' },
    );
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path: id }) => ({
      contents: `export default require('${id}')`,
    }));
  },
};

function bundleForLauncher({ plugins = [], ...options }) {
  const always = { minify: !isReadable, write: false, metafile: true, legalComments: 'none' };
  return build({ ...common, ...always, ...options, plugins: [...plugins, plainDefaultImports] });
}

/** The core, with a table of what parts take from it. Naming each export keeps the table free until it is asked for. */
async function bundleCore(shared, partsText) {
  const { metafile } = await build({
    entryPoints: shared,
    absWorkingDir: root,
    outdir: dist,
    format: 'esm',
    write: false,
    metafile: true,
  });
  const exportsOf = (file) =>
    Object.values(metafile.outputs)
      .find(({ entryPoint }) => path.join(root, entryPoint) === file)
      .exports.filter((name) => new RegExp(`\\.${name}\\b`).test(partsText));
  const imports = shared.map((file, i) => `import * as m${i} from ${JSON.stringify(file)};`);
  const table = shared.map(
    (file, i) => `${JSON.stringify(idOf(file))}: {${exportsOf(file).map((name) => `${name}: m${i}.${name}`)}}`,
  );
  const addTable = {
    name: 'shared-with-parts',
    setup: (bundler) =>
      bundler.onLoad({ filter: /launcher[\\/]parts\.ts$/ }, ({ path: file }) => {
        const source = readFileSync(file, 'utf8').replace(/^declare const SHARED_WITH_PARTS.*$/m, '');
        return { contents: `${imports.join('')}const SHARED_WITH_PARTS = () => ({${table}});${source}`, loader: 'ts' };
      }),
  };
  return bundleForLauncher({ entryPoints: [path.join(launcher, 'main.ts')], plugins: [addTable] });
}

/** Each part imports the core, and other parts, at run time, so that no module with state exists twice. */
async function bundleParts(coreFiles) {
  const declared = readFileSync(path.join(launcher, 'parts.ts'), 'utf8').matchAll(/(\w+): typeof import\('(.+)'\)/g);
  const parts = new Map([...declared].map(([, name, file]) => [path.join(launcher, file), name]));
  const shared = new Set();
  const linkAtRunTime = {
    name: 'link-at-run-time',
    setup: (bundler) =>
      bundler.onResolve({ filter: /^\.\.?\// }, ({ path: specifier, resolveDir, kind }) => {
        const file = path.resolve(resolveDir, specifier);
        if (kind === 'entry-point') return undefined;
        if (parts.has(file)) return { path: `part:${parts.get(file)}`, external: true };
        if (!coreFiles.has(file)) return undefined;
        shared.add(file);
        return { path: idOf(file), external: true };
      }),
  };
  const entryPoints = [...parts].map(([file, name]) => ({ in: file, out: name }));
  const { outputFiles } = await bundleForLauncher({
    entryPoints,
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    plugins: [linkAtRunTime],
  });
  return { outputFiles, shared: [...shared].sort() };
}

async function bundleBoot(core) {
  const source = `(function(module,require){${core}})`;
  const hash = createHash('sha256').update(source).digest('hex').slice(0, 32);
  const define = { CORE_SOURCE: JSON.stringify(source), CORE_HASH: JSON.stringify(hash) };
  const [{ text }] = (await bundleForLauncher({ entryPoints: [path.join(launcher, 'boot.ts')], define })).outputFiles;
  return isReadable ? text.replace(/\/\* @__PURE__ \*\/|\/\*\*[^]*?\*\//g, '') : text;
}

async function bundleLauncher() {
  const inputs = Object.keys((await bundleCore([])).metafile.inputs).map((file) => path.join(root, file));
  const { outputFiles, shared } = await bundleParts(new Set(inputs));
  const text = await bundleBoot(
    (await bundleCore(shared, outputFiles.map((part) => part.text).join('\n'))).outputFiles[0].text,
  );
  // The stub reads it as stored Latin-1 text, from inside the archive's comment.
  if (text.includes('*/') || Buffer.byteLength(text) > text.length) {
    throw new Error('launcher.cjs must be ASCII, and hold no end of comment');
  }
  if (text.length > MAX_LAUNCHER_SIZE && !isReadable) throw new Error(`launcher.cjs has ${text.length} bytes`);
  const folder = path.join(dist, 'launcher');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, 'launcher.cjs'), text);
  for (const part of outputFiles) writeFileSync(path.join(folder, path.basename(part.path)), part.contents);
}

/** unbash is an ES module, which Node 22 can require only from 22.12. */
const SHELL_PARSER = 'shell-parser.cjs';
const shellParserBeside = {
  name: 'shell-parser-beside',
  setup: (bundler) => bundler.onResolve({ filter: /^unbash$/ }, () => ({ path: `./${SHELL_PARSER}`, external: true })),
};

await Promise.all([
  bundleLauncher(),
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
    plugins: [shellParserBeside],
    supported: { 'dynamic-import': false },
    define: { BOOT_PACK_VERSION: JSON.stringify(version) },
  }),
]);
