// Serves a small tree that exists only in memory, and has Node read, list, require and import from it.
import assert from 'node:assert/strict';
import nodeFs from 'node:fs';
import path from 'node:path';
import { writeFully } from '../base/fs.ts';
import { randomName } from '../cache/cache.ts';
import type { Archive } from '../format/archive.ts';
import { APP_FOLDER } from '../format/layout.ts';
import { ModulesIndex } from '../format/modules-index.ts';
import { isDoorOpen } from '../node/door.ts';
import { requireFrom } from '../node/modules/commonjs.ts';
import { canMoveCode, type CodeSupplier, supplyCommonJs, supplyEsModules } from '../node/modules/compile.ts';
import { importPublicly } from '../node/modules/preloads.ts';
import { toUrl } from '../node/urls.ts';
import { Mount } from '../tree/mounts.ts';
import type { App, Opened } from '../values/app.ts';
import type { Start } from '../values/request.ts';
import { crc32 } from '../zip/zlib.ts';
import { PASSED } from './verdict.ts';

const FILES: Record<string, string> = {
  'package.json': '{ "type": "module", "imports": { "#own": "./lib/own.js" } }',
  'data/a.txt': 'text',
  'lib/own.js': 'export const url = import.meta.url;',
  'main.js': `import old from 'old'; export { side } from 'dual'; export { url } from '#own';
    export const [legacy, later] = [old, (await import('./lib/own.js')).url];`,
  'main.cjs': `module.exports = { old: require('old'), side: require('dual').side, file: __filename, load: () => import('dual') };`,
  'node_modules/old/package.json': '{ "main": "lib/start" }',
  'node_modules/old/lib/start.js': "module.exports = 'old';",
  'node_modules/dual/package.json': '{ "exports": { "import": "./i.mjs", "require": "./r.js" } }',
  'node_modules/dual/i.mjs': "export const side = 'import';",
  'node_modules/dual/r.js': "exports.side = 'require';",
};

/** The last line of its errors is what the user is shown. */
function end(fd: 1 | 2, line: string): never {
  writeFully(fd, Buffer.from(`${line}\n`));
  process.exit(fd - 1);
}

/** An app that consists of those files. */
export function sampleIn(opened: Opened): Opened {
  if (!isDoorOpen()) end(2, 'its internals are out of reach');
  const bytesOf = (name: string): Buffer => Buffer.from(FILES[name.slice(APP_FOLDER.length)]);
  const manifest = { digest: crc32(randomName()).toString(16).padStart(64, 'f') };
  const file = { isDirectory: false, executable: false };
  const archive: Archive = {
    file: opened.origin.file,
    manifest,
    attributes: {},
    index: new ModulesIndex('the self-test', 'unpack\n'),
    modifiedMs: 0,
    read: bytesOf,
    appMembers: () =>
      Object.keys(FILES).map((name) => ({ ...file, name: APP_FOLDER + name, size: FILES[name].length })),
    packageMembers: () => [],
    content: ({ name, size }) => ({ size, segmentSize: size, segment: () => bytesOf(name) }),
  };
  return { ...opened, manifest, mount: new Mount(archive, opened.cache) };
}

async function testFiles(root: string): Promise<void> {
  const [folder, file] = [path.join(root, 'data'), path.join(root, 'data', 'a.txt')];
  const withCallback = new Promise((resolve, reject) =>
    nodeFs.readFile(file, (error, bytes) => (error ? reject(error) : resolve(bytes))),
  );
  const reads = [
    nodeFs.readFileSync(file, 'utf8'),
    nodeFs.readFileSync(file, { encoding: 'utf8' }),
    nodeFs.readFileSync(file),
    await nodeFs.promises.readFile(file),
    await withCallback,
  ];
  for await (const chunk of nodeFs.createReadStream(file)) reads.push(chunk);
  assert.deepEqual(reads.map(String), Array(6).fill('text'), 'a read');
  const stats = nodeFs.statSync(file);
  assert.deepEqual(
    [stats.isFile(), stats.size, nodeFs.existsSync(file), nodeFs.realpathSync(file)],
    [true, 4, true, file],
    'a stat',
  );
  assert.throws(() => nodeFs.readFileSync(`${file}.absent`), { code: 'ENOENT' }, 'a missing file');
  const entries = [...nodeFs.readdirSync(folder, { withFileTypes: true }), nodeFs.opendirSync(folder).readSync()];
  const names = [...(await nodeFs.promises.readdir(folder)), ...entries.map((entry) => entry?.isFile() && entry.name)];
  assert.deepEqual(names, Array(3).fill('a.txt'), 'a listing');
}

async function testModules(root: string, round: number): Promise<void> {
  const main = path.join(root, 'main.cjs');
  const load = requireFrom(main);
  const { old, side, file, load: importDual } = load(main);
  delete load.cache[main];
  assert.deepEqual([old, side, file, (await importDual()).side], ['old', 'require', main, 'import'], 'require');
  const url = toUrl(path.join(root, 'lib', 'own.js'));
  const imported = (await importPublicly(`${toUrl(path.join(root, 'main.js'))}#${round}`)) as object;
  assert.deepEqual({ ...imported }, { side: 'import', url, legacy: 'old', later: url }, 'import');
}

/** The second round runs from the V8 code of the first, as a warm start does. */
async function testAll(root: string): Promise<void> {
  await testFiles(root);
  const learned = new Map<string, () => Buffer>();
  const supply: CodeSupplier = (_location, source) => ({
    code: learned.get(source)?.(),
    learn: (serialize) => learned.set(source, serialize),
  });
  if (canMoveCode()) {
    supplyCommonJs(root, supply);
    supplyEsModules(supply);
  }
  for (const round of [1, 2]) await testModules(root, round);
}

function fail(error: NodeJS.ErrnoException): never {
  const [cause] = error.message.split('\n');
  end(2, `${error.stack}\n${cause}${error.code === 'ERR_ASSERTION' ? ' goes wrong' : ''}`);
}

export function selfTest({ root }: App): Start {
  return () => testAll(root).then(() => end(1, PASSED), fail);
}
