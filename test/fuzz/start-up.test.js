// The start-up cache and trainings: a damaged one gives what was saved, or nothing.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { applyEdits, byteEdits, fuzz } from '../support/fuzz.js';
import { dependency, filesIn, overwrite, project, tempFolder } from '../support/projects.js';
import { output, pack } from '../support/running.js';
import { importSource } from '../support/source.js';
import { dataRange, saveArchive } from '../support/zips.js';

const source = await importSource(
  'launcher/format/warm-store.ts',
  'launcher/format/training.ts',
  'launcher/warm/trained.ts',
);

const folder = project({
  'index.js': "import('./module.mjs').then((m) => console.log(m.default, require('dep')))",
  'module.mjs': `export default 'module'; // ${'long '.repeat(5000)}`,
  ...dependency('dep'),
});
const EXPECTED = 'module dep@1.0.0';
const archive = await pack(folder);
const env = { BOOTPACK_CACHE: path.join(tempFolder(), 'cache') };
for (let round = 0; round < 3; round++) output(archive, { env });
const saved = filesIn(env.BOOTPACK_CACHE)
  .map((name) => path.join(env.BOOTPACK_CACHE, name))
  .filter((file) => fs.statSync(file).size > 0)
  .map((file) => ({ file, bytes: fs.readFileSync(file) }));

const trained = fs.readFileSync(await pack(folder, { train: true }));
const range = await dataRange(trained, 'boot-pack/training.bin');
const training = trained.subarray(range.start, range.end);

const fd = fs.openSync(saveArchive(''), 'r+');
function holding(bytes) {
  fs.ftruncateSync(fd);
  fs.writeSync(fd, bytes, 0, bytes.length, 0);
  return fd;
}

/** A store's index, and then each blob that it lists. */
const partsOf = (store) => {
  const blobs = store ? [...Object.values(store.index.files), ...Object.values(store.index.code)] : [];
  return [store?.index, ...blobs.map((blob) => store.read(blob))];
};

/** A negative length, and a length and a CRC of zero, which agree. */
const finds = ['-', '0'.repeat(16)].map((text) => [{ kind: 'overwrite', at: 0, text }]);

function fuzzReader(name, original, read) {
  const whole = read(original);
  assert.ok(whole.length > 2 && whole.every(Boolean));
  fuzz(name, { inputs: byteEdits(), rounds: 500, finds, outcomes: ['partly read', 'passed over'] }, (edits) => {
    const parts = read(applyEdits(original, edits));
    parts.forEach((part, i) => part && assert.deepEqual(part, whole[i]));
    return parts.some(Boolean) ? 'partly read' : 'passed over';
  });
}

fuzzReader(
  'a changed start-up cache gives what was saved, or nothing',
  saved.find(({ file }) => path.basename(file).startsWith('start-')).bytes,
  (bytes) => partsOf(source.readStore(holding(bytes))),
);

fuzzReader('a changed training gives what was learned, or nothing', training, (bytes) => {
  const table = source.openTraining(holding(bytes), 0, crc32);
  return table ? [table.read(table.launcher), ...partsOf(source.openTrained(table, Object.keys(table.starts)[0]))] : [];
});

const copy = saveArchive('');

fuzz(
  'an app runs as ever with a changed start-up cache or training',
  {
    inputs: fc.tuple(fc.integer({ min: -1, max: saved.length - 1 }), byteEdits()),
    rounds: 10,
    finds: finds.map((edits) => [-1, edits]),
    outcomes: ['cache', 'training'],
  },
  ([choice, edits]) => {
    if (choice < 0) {
      const bytes = Buffer.from(trained);
      applyEdits(training, edits).copy(bytes.fill(0, range.start, range.end), range.start, 0, training.length);
      fs.writeFileSync(copy, bytes);
      // With no cache to write to, each start takes the training.
      assert.equal(output(copy, { direct: true, env: { HOME: copy, TMPDIR: copy } }), EXPECTED);
      return 'training';
    }
    saved.forEach(({ file, bytes }, i) => overwrite(file, i === choice ? applyEdits(bytes, edits) : bytes));
    assert.equal(output(archive, { env }), EXPECTED);
    return 'cache';
  },
);
