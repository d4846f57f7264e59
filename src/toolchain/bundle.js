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

/** Node prints no source line that holds this, and the launcher's are thousands of characters long. */
const NO_SOURCE_LINE = '//node-do-not-add-exception-line';

/** esbuild's helpers would trip over whatever an app has added to Object.prototype. */
function harden(text) {
  const hardened = text
    .replace(/for ?\(var ([\w$]+) in ([\w$]+)\)/g, 'for(var $1 of Object.keys($2))')
    .replace(/,( ?)\{ ?(get|value):/g, ',$1{__proto__:null,$2:');
  // In minified code, line breaks occur only in template literals.
  return isReadable ? hardened : hardened.trimEnd().replaceAll('\n', '\\n');
}

async function bundleForLauncher({ plugins = [], ...options }) {
  const always = { minify: !isReadable, write: false, metafile: true, legalComments: 'none' };
  const { outputFiles, metafile } = await build({
    ...common,
    ...always,
    ...options,
    plugins: [...plugins, plainDefaultImports],
  });
  return { metafile, outputFiles: outputFiles.map(({ path: file, text }) => ({ path: file, text: harden(text) })) };
}

/** The core, with a list of what parts take from it, each as "FILE#NAME". The list is made only when a part asks. */
function bundleCore(shared) {
  const imports = shared.map((id, i) => {
    const [file, name] = id.split('#');
    return `import { ${name} as s${i} } from ${JSON.stringify(path.join(launcher, file))};`;
  });
  const addList = {
    name: 'shared-with-parts',
    setup: (bundler) =>
      bundler.onLoad({ filter: /base[\\/]parts\.ts$/ }, ({ path: file }) => {
        const source = readFileSync(file, 'utf8').replace(/^declare const SHARED_WITH_PARTS.*$/m, '');
        const own = (id, i) => (id.startsWith('base/parts.ts#') ? id.split('#')[1] : `s${i}`);
        const foreign = imports.filter((_line, i) => !shared[i].startsWith('base/parts.ts#'));
        return {
          contents: `${foreign.join('')}const SHARED_WITH_PARTS = () => [${shared.map(own)}];${source}`,
          loader: 'ts',
        };
      }),
  };
  return bundleForLauncher({ entryPoints: [path.join(launcher, 'main.ts')], plugins: [addList] });
}

/** Stands in a part for a module of the core. Only the names that the part uses are left of it. */
async function standInFor(file) {
  const { metafile } = await build({ entryPoints: [file], format: 'esm', write: false, metafile: true });
  const id = path.relative(launcher, file).replaceAll(path.sep, '/');
  const [{ exports }] = Object.values(metafile.outputs);
  return exports.map((name) => `export const ${name} = /* @__PURE__ */ FROM_CORE("${id}#${name}");`).join('');
}

/** Each part takes from the core, and from other parts, at run time, so that no module with state exists twice. */
async function bundleParts(coreFiles) {
  const declared = readFileSync(path.join(launcher, 'base/parts.ts'), 'utf8').matchAll(
    /(\w+): typeof import\('(.+)'\)/g,
  );
  const parts = new Map([...declared].map(([, name, file]) => [path.join(launcher, 'base', file), name]));
  const linkAtRunTime = {
    name: 'link-at-run-time',
    setup(bundler) {
      bundler.onResolve({ filter: /^\.\.?\// }, ({ path: specifier, resolveDir, kind }) => {
        const file = path.resolve(resolveDir, specifier);
        if (kind === 'entry-point') return undefined;
        if (parts.has(file)) return { path: `part:${parts.get(file)}`, external: true };
        return coreFiles.has(file) ? { path: file, namespace: 'core' } : undefined;
      });
      bundler.onLoad({ filter: /./, namespace: 'core' }, async ({ path: file }) => ({
        contents: await standInFor(file),
      }));
    },
  };
  const entryPoints = [...parts].map(([file, name]) => ({ in: file, out: name }));
  const { outputFiles } = await bundleForLauncher({
    entryPoints,
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    plugins: [linkAtRunTime],
  });
  const taking = /FROM_CORE\("([^"]+)"\)/g;
  const shared = [...new Set(outputFiles.flatMap(({ text }) => [...text.matchAll(taking)].map(([, id]) => id)))].sort();
  for (const part of outputFiles) {
    part.text = part.text.replace(taking, (_call, id) => `require(${shared.indexOf(id)})`);
  }
  return { outputFiles, shared };
}

async function bundleBoot(core) {
  const source = `(function(module,require){${core}})${NO_SOURCE_LINE}`;
  const hash = createHash('sha256').update(source).digest('hex').slice(0, 32);
  const define = { CORE_SOURCE: JSON.stringify(source), CORE_HASH: JSON.stringify(hash) };
  const [{ text }] = (await bundleForLauncher({ entryPoints: [path.join(launcher, 'boot.ts')], define })).outputFiles;
  return isReadable ? text.replace(/\/\* @__PURE__ \*\/|\/\*\*[^]*?\*\//g, '') : text;
}

async function bundleLauncher() {
  const inputs = Object.keys((await bundleCore([])).metafile.inputs).map((file) => path.join(root, file));
  const { outputFiles, shared } = await bundleParts(new Set(inputs));
  const text = await bundleBoot((await bundleCore(shared)).outputFiles[0].text);
  // The stub reads it as stored Latin-1 text, from inside the archive's comment.
  if (text.includes('*/') || Buffer.byteLength(text) > text.length) {
    throw new Error('launcher.cjs must be ASCII, and hold no end of comment');
  }
  if (text.length > MAX_LAUNCHER_SIZE && !isReadable) throw new Error(`launcher.cjs has ${text.length} bytes`);
  const folder = path.join(dist, 'launcher');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, 'launcher.cjs'), text);
  for (const part of outputFiles) {
    writeFileSync(path.join(folder, path.basename(part.path)), part.text + NO_SOURCE_LINE);
  }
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
