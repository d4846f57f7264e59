// FUZZ_ROUNDS and FUZZ_SEED make this the long run: see "npm run fuzz".
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { dependency, link, project, seeded } from '../support/projects.js';
import { pack } from '../support/running.js';
import { importSource } from '../support/source.js';
import { readZip, saveArchive } from '../support/zips.js';

const source = await importSource(
  ...[
    'zip/block',
    'zip/directory',
    'zip/content',
    'format/manifest',
    'format/modules-index',
    'format/layers',
    'format/archive',
    'tools/check',
  ].map((name) => `launcher/${name}.ts`),
);
const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 3000);
const SEED = Number(process.env.FUZZ_SEED ?? 1);

const files = {
  'index.js': '',
  to: link('index.js'),
  ...dependency('dep', {}, { 'large.txt': 'segments '.repeat(70_000), 'dir/': '' }),
  ...dependency('other'),
};
const original = fs.readFileSync(
  await pack(project(files, { bootpack: { args: ['a'], requiresUnpack: 'dep', buildInfo: true } })),
);
const entries = await readZip(original);

function mutate(bytes, random, from = 0) {
  let result = Buffer.from(bytes);
  for (let count = 1 + random.below(4); count > 0 && result.length > from; count--) {
    const at = from + random.below(result.length - from);
    const splice = (removed, added) =>
      (result = Buffer.concat([result.subarray(0, at), Buffer.from(added), result.subarray(at + removed)]));
    random.pick([
      () => (result[at] ^= 1 << random.below(8)),
      () => result.fill(random.pick([0, 0xff]), at, Math.min(result.length, at + random.pick([1, 2, 4, 8]))),
      () => splice(random.below(40), ''),
      () =>
        splice(
          0,
          random.pick(['\n', '\t', '\n ', '../', '/', '"', '%', '%0A', ': ', '__proto__', '-1', '1e99', '[', '\0']),
        ),
      () => splice(0, result.subarray(random.below(result.length)).subarray(0, 60)),
      () => splice(Infinity, ''),
    ])();
  }
  return result;
}

function fuzz(name, input, read, from) {
  test(`the ${name} reader only succeeds, or fails with a code`, () => {
    const random = seeded(SEED);
    let failures = 0;
    read(input);
    for (let round = 0; round < ROUNDS; round++) {
      try {
        read(mutate(input, random, from));
      } catch (error) {
        assert.match(String(error.code), /^BOOTPACK_/, `seed ${SEED}, round ${round}: ${error.stack}`);
        failures++;
      }
    }
    assert.ok(failures > ROUNDS / 10);
  });
}

fuzz('zip', entries.get('BOOT-INF/lib/dep-1.0.0.zip'), (bytes) => {
  for (const entry of source.readDirectory(source.bufferBlock('zip', bytes)).entries) {
    source.readAll(source.contentOf(entry));
  }
});
fuzz('manifest', entries.get('META-INF/MANIFEST.MF'), (bytes) => source.parseManifest('manifest', String(bytes)));
fuzz('index', entries.get('BOOT-INF/modules.idx'), (bytes) => {
  const index = new source.ModulesIndex('index', String(bytes));
  for (const name of index.namesIn('node_modules')) index.at(`node_modules/${name}`);
  index.namesIn('');
  index.all();
});
fuzz('layers', entries.get('BOOT-INF/layers.idx'), (bytes) => {
  const archive = { file: 'layers', read: () => bytes };
  const layerOf = source.layerFinder(archive, source.readLayers(archive));
  ['BOOT-INF/app/index.js', 'BOOT-INF/lib/dep-1.0.0.zip'].forEach(layerOf);
});

const fd = fs.openSync(saveArchive(''), 'r+');
function readArchive(bytes) {
  fs.ftruncateSync(fd);
  fs.writeSync(fd, bytes, 0, bytes.length, 0);
  const archive = new source.ZipArchive('archive', fd);
  source.checkBytes(archive, source.checkStructure(archive));
}
// Most of a small archive is the launcher, which is only checksummed.
fuzz('archive', original, readArchive, original.indexOf('BOOT-INF/lib/'));
