// Builds dist/: the command line, the API, and the launcher that goes into every archive.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

const root = path.resolve(import.meta.dirname, '../..');
const launcher = path.join(root, 'launcher');
const dist = path.join(root, 'dist');
const { version } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));
const MAX_LAUNCHER_SIZE = 60_000;

const common = { absWorkingDir: root, bundle: true, platform: 'node', target: 'node20', format: 'cjs' };
const forLauncher = { ...common, minify: true, write: false, metafile: true, legalComments: 'none' };
const idOf = (file) => `core:${path.relative(launcher, file).replaceAll(path.sep, '/')}`;

/** The core, with a table of the modules that parts take from it. */
function bundleCore(shared) {
  const imports = shared.map((file, i) => `import * as m${i} from ${JSON.stringify(file)};`);
  const table = shared.map((file, i) => `${JSON.stringify(idOf(file))}: m${i}`);
  const addTable = {
    name: 'shared-with-parts',
    setup: (bundler) =>
      bundler.onLoad({ filter: /launcher[\\/]parts\.ts$/ }, ({ path: file }) => {
        const source = readFileSync(file, 'utf8').replace(/^declare const SHARED_WITH_PARTS.*$/m, '');
        const contents = `${imports.join('')}const SHARED_WITH_PARTS = () => ({${table}});${source}`;
        return { contents, loader: 'ts' };
      }),
  };
  return build({ ...forLauncher, entryPoints: [path.join(launcher, 'main.ts')], plugins: [addTable] });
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
  const options = { entryPoints, outdir: dist, outExtension: { '.js': '.cjs' }, plugins: [linkAtRunTime] };
  const { outputFiles } = await build({ ...forLauncher, ...options });
  return { outputFiles, shared: [...shared].sort() };
}

async function bundleLauncher() {
  const inputs = Object.keys((await bundleCore([])).metafile.inputs).map((file) => path.join(root, file));
  const { outputFiles, shared } = await bundleParts(new Set(inputs));
  const [core] = (await bundleCore(shared)).outputFiles;
  // The stub reads the core as stored Latin-1 text, from inside the archive's comment.
  if (/\*\/|[^\0-\x7f]/.test(core.text)) throw new Error('launcher.cjs must be ASCII, and hold no end of comment');
  if (core.contents.length > MAX_LAUNCHER_SIZE) throw new Error(`launcher.cjs has ${core.contents.length} bytes`);
  const folder = path.join(dist, 'launcher');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, 'launcher.cjs'), core.contents);
  for (const part of outputFiles) writeFileSync(path.join(folder, path.basename(part.path)), part.contents);
}

await Promise.all([
  bundleLauncher(),
  build({
    ...common,
    entryPoints: { cli: 'src/cli/main.ts', index: 'src/index.ts' },
    outdir: dist,
    outExtension: { '.js': '.cjs' },
    packages: 'external',
    supported: { 'dynamic-import': false },
    define: { BOOT_PACK_VERSION: JSON.stringify(version) },
  }),
]);
