// Bundles the launcher: launcher.cjs, its parts, and the scripts for other threads and processes.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'acorn';
import { build, transformSync } from 'esbuild';
import neededNode from '../../bin/needed-node.js';
import { EARLY_PARTS, PART_NAMES, partOf } from './parts.js';

const root = path.resolve(import.meta.dirname, '../..');
const MAX_LAUNCHER_SIZE = 60_000;
/** For profiling: the launcher keeps its names and lines, and may be any size. */
const isReadable = process.argv.includes('--readable');
/** The file that loads parts. */
const LOADER = 'launcher/base/parts.ts';
/** What one part takes from another, until both have their numbers. */
const REFERENCE = /"(launcher\/[\w/.-]+#\w+)"/g;

export const common = { absWorkingDir: root, bundle: true, platform: 'node', target: 'node20', format: 'cjs' };
/** What both the launcher and the command line are supplied with. */
export const constants = { NEEDED_NODE: JSON.stringify(neededNode) };

const sourceOf = (id) => readFileSync(path.join(root, id), 'utf8');

/** esbuild would copy every export of a built-in into an object of its own, at each start. */
export const plainDefaultImports = {
  name: 'plain-default-imports',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(fs|path|os|assert\/strict)$/ }, ({ path: id, namespace }) =>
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
  return isReadable
    ? hardened.replace(/\/\* @__PURE__ \*\/|\/\*\*[^]*?\*\//g, '')
    : hardened.trimEnd().replaceAll('\n', '\\n');
}

/** An entry that assigns to MODULE.exports needs none of esbuild's helpers for exports. */
async function bundle({ plugins = [], define, ...options }) {
  const always = {
    minify: !isReadable,
    write: false,
    legalComments: 'none',
    outdir: 'unused',
    define: { ...constants, ...define },
  };
  const { outputFiles } = await build({ ...common, ...always, ...options, plugins: [...plugins, plainDefaultImports] });
  return outputFiles.map(({ text }) => harden(text).replace('MODULE.exports', 'module.exports'));
}

/** The names that a file exports, each with whether it is a function. */
function exportsOf(id) {
  const { code } = transformSync(sourceOf(id), { loader: 'ts' });
  return parse(code, { ecmaVersion: 'latest', sourceType: 'module' })
    .body.flatMap(({ declaration }) => declaration?.declarations ?? declaration ?? [])
    .map(({ id: { name }, type, init }) => [name, /Function/.test(init?.type ?? type)]);
}

const standIns = new Map();

/** Stands in one part for a file of another. Only the names that the part uses are left of it. */
function standInFor(id) {
  if (!standIns.has(id)) {
    const lines = exportsOf(id).map(([name, isFunction]) => {
      const maker = isFunction && partOf(id) > 0 ? 'onDemand' : 'TAKE_NOW';
      return `export const ${name} = /* @__PURE__ */ ${maker}("${id}#${name}");`;
    });
    standIns.set(id, (partOf(id) > 0 ? `import { onDemand } from "${LOADER}";` : '') + lines.join(''));
  }
  return standIns.get(id);
}

/** Each part takes from the others at run time, so that no module with state exists twice. */
const linkAtRunTime = (part) => ({
  name: 'link-at-run-time',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.|^launcher\// }, ({ importer, path: specifier }) => ({
      path: specifier.startsWith('.') ? path.posix.join(importer, '..', specifier) : specifier,
      namespace: 'source',
    }));
    bundler.onLoad({ filter: /./, namespace: 'source' }, ({ path: id }) => ({
      contents: partOf(id) === part ? sourceOf(id) : standInFor(id),
      loader: 'ts',
    }));
  },
});

const ownerOf = (reference) => partOf(reference.split('#')[0]);

async function bundlePart(part, offered) {
  const list = offered.map((_each, i) => `e${i}`);
  const imports = offered.map((each, i) => `import { ${each.split('#')[1]} as e${i} } from "${each.split('#')[0]}";`);
  const contents =
    part === 0
      ? `import { prepare } from "launcher/main.ts"; import { shareCore } from "${LOADER}"; ${imports.join('')}
         shareCore(() => [${list}]); MODULE.exports = { prepare };`
      : `${imports.join('')} MODULE.exports = [${list}];`;
  const [text] = await bundle({
    stdin: { contents },
    plugins: [linkAtRunTime(part)],
    define: { PART_NAMES: JSON.stringify(PART_NAMES.join()), EARLY_PARTS: String(EARLY_PARTS.length) },
  });
  for (const [, taken] of text.matchAll(/TAKE_NOW\("(.*?)"/g)) {
    if (part === 0 || ownerOf(taken) > part) {
      throw new Error(`${PART_NAMES[part]}.cjs takes ${taken}, which is no function, from a later part`);
    }
  }
  return text.replaceAll('TAKE_NOW(', 'require(');
}

/** A part keeps only what others take from it, and that can take more in turn. So passes go on until nothing is new. */
async function bundleParts() {
  const offers = PART_NAMES.map(() => []);
  const bundled = [];
  for (let changed = new Set([0]); changed.size > 0;) {
    await Promise.all([...changed].map(async (i) => (bundled[i] = await bundlePart(i, offers[i]))));
    const taken = new Set(bundled.flatMap((text) => [...text.matchAll(REFERENCE)].map(([, each]) => each)));
    const added = [...taken].sort().filter((each) => !offers[ownerOf(each)].includes(each));
    for (const each of added) offers[ownerOf(each)].push(each);
    changed = new Set(added.map(ownerOf));
  }
  const numbers = (_whole, each) => `${ownerOf(each)},${offers[ownerOf(each)].indexOf(each)}`;
  return bundled.map((text) => text.replace(REFERENCE, numbers));
}

const exporting = (id, name) => ({
  contents: `import { ${name} } from './${id}'; MODULE.exports = { ${name} };`,
  resolveDir: root,
});

/** V8 passes over a comment much faster than it takes in a string. */
async function bundleBoot(core, parts) {
  const source = `(function(module,require){${core}})${NO_SOURCE_LINE}`;
  const hash = createHash('sha256')
    .update([source, ...parts].join())
    .digest('hex')
    .slice(0, 32);
  const define = {
    CORE_SOURCE: isReadable ? JSON.stringify(source) : 'undefined',
    CORE_LENGTH: String(source.length),
    LAUNCHER_HASH: JSON.stringify(hash),
  };
  const [text] = await bundle({ stdin: exporting('launcher/boot.ts', 'prepare'), define });
  return isReadable ? text : `${text}//${source}`;
}

async function bundleEntries() {
  const [attach] = await bundle({ stdin: exporting('launcher/stubs/attach.ts', 'attach'), minify: true });
  const [preload] = await bundle({ entryPoints: ['launcher/stubs/preload.ts'], minify: true });
  const [executable] = await bundle({ entryPoints: ['launcher/stubs/executable.ts'], minify: true });
  return {
    executable,
    attach: `((module,require)=>{${attach};return module.exports.attach})({},process.getBuiltinModule)`,
    // Under this name, coverage passes over it.
    preload: `// Written by boot-pack: mounts an archive in a child process.\n${preload}\n//# sourceURL=node:internal/boot-pack/preload.cjs\n`,
  };
}

export async function bundleLauncher(folder) {
  const [[core, ...parts], entries] = await Promise.all([bundleParts(), bundleEntries()]);
  const text = await bundleBoot(core, parts);
  // The stub reads it as stored Latin-1 text, from inside the archive's comment.
  if (text.includes('*/') || Buffer.byteLength(text) > text.length) {
    throw new Error('launcher.cjs must be ASCII, and hold no end of comment');
  }
  if (text.length > MAX_LAUNCHER_SIZE && !isReadable) throw new Error(`launcher.cjs has ${text.length} bytes`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const write = (name, content) => writeFileSync(path.join(folder, `${name}.cjs`), content);
  write('launcher', text);
  parts.forEach((part, i) => write(PART_NAMES[i + 1], part + NO_SOURCE_LINE));
  for (const name of ['attach', 'preload']) write(name, entries[name]);
  // It goes into Windows executables, and not into every archive.
  write('../executable', entries.executable);
}
