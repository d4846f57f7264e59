// Each row of the table of limits in docs/guarantees.md, at the limit and one beyond it.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { inspect, verify } from '../../dist/index.cjs';
import { BILL, forge, INDEX, LAYERS, MANIFEST } from '../support/forge.js';
import { dependency, link, project, tempFolder, writeFiles } from '../support/projects.js';
import { READERS } from '../support/readers.js';
import { assertFailure, cli, output, pack, run } from '../support/running.js';
import { importSource } from '../support/source.js';
import { dataRange, saveArchive } from '../support/zips.js';

const [MIB, GIB, ENTRIES] = [2 ** 20, 2 ** 30, 2_000_000];
const heapOf = (megabytes) => ({ NODE_OPTIONS: `--max-old-space-size=${megabytes}` });
const SMALL = { env: heapOf(48) };
const times = (length, make) => Array.from({ length }, (_, i) => make(i));

// A start checks what it reaches, so this app reaches every package.
const APP = {
  'index.js': `
    const fs = require('fs'), modules = __dirname + '/node_modules/';
    for (const name of fs.readdirSync(modules)) require(modules + name);
    if (fs.existsSync(modules + 'dep/piece')) fs.readFileSync(modules + 'dep/piece');
    console.log('ran');`,
  ...dependency('dep'),
};
const archive = await pack(project(APP));
const { application, packages } = await inspect(archive);
const mountsOf = (count) => times(count - 1, (i) => `node_modules/dep${i}`);

const zeros = (name, size) => ({ name, content: Buffer.alloc(size), deflate: true });

/** The package is mounted 1,000 times, and the application has the rest. */
function withEntries(count) {
  const nested = times(1990, (i) => ({ name: `${i % 5}/${i}`, content: '' }));
  const rest = count - 1000 * (1 + packages[0].files + 5 + nested.length) - application.files - 1;
  return { nested, mounts: mountsOf(1000), app: times(rest, (i) => ({ name: `BOOT-INF/app/${i}`, content: '' })) };
}

function withSize(size) {
  const rest = size - 2048 * (32 * MIB - 1000 + packages[0].unpackedSize) - application.unpackedSize;
  return { nested: [zeros('zeros', 32 * MIB - 1000)], mounts: mountsOf(2048), app: [zeros('BOOT-INF/app/rest', rest)] };
}

const padded = (name, pad) => (size) => ({ edit: { [name]: (text) => pad(text, size - Buffer.byteLength(text)) } });
const withBlankLines = (text, length) => text + '\n'.repeat(length);
const EXTRACTORS = ['extract', 'tools extract'];

/**
 * `tooMuchFor` are not tried at the limit, as they would write all of it or as the system has a lower limit of its own.
 * `unreadBy` never meet the excess, and `late` meet it only once they hold as much as the limit allows.
 */
const ROWS = {
  'entries in the tree': {
    limit: ENTRIES,
    named: /2,000,000 entries/,
    changesFor: withEntries,
    // Each of these builds the very tree that verify does.
    tooMuchFor: [...EXTRACTORS, 'which', 'home', 'tools home', 'tools list-layers', 'tools info'],
    late: ['start'],
  },
  'the size of the tree': { limit: 64 * GIB, named: /64 GiB/, changesFor: withSize, tooMuchFor: EXTRACTORS },
  'a file in one piece': {
    limit: 64 * MIB,
    named: /piece is .* 64 MiB/,
    changesFor: (size) => ({ nested: [zeros('piece', size)] }),
  },
  'a segment': {
    limit: 64 * MIB,
    named: /piece is .* 64 MiB/,
    changesFor: (size) => ({ nested: [{ ...zeros('piece', size), asSegment: true }] }),
  },
  'the manifest': {
    limit: 64 * MIB,
    named: /MANIFEST\.MF is .* 64 MiB/,
    changesFor: padded(MANIFEST, (text, length) => `Filler: ${'x'.repeat(length - 9)}\n${text}`),
  },
  'the modules index': {
    limit: 64 * MIB,
    named: /modules\.idx is .* 64 MiB/,
    changesFor: padded(INDEX, (text, length) => {
      const link = (i, size) => `zz${String(i).padStart(5, '0')}\tlink\t`.padEnd(size - 1, 'x') + '\n';
      const count = Math.floor(length / 2000) - 1;
      return text + times(count, (i) => link(i, 2000)).join('') + link(count, length - count * 2000);
    }),
    tooMuchFor: EXTRACTORS,
  },
  'the layers index': {
    limit: 64 * MIB,
    named: /layers\.idx is .* 64 MiB/,
    changesFor: padded(LAYERS, (text, length) => `${text}  - "${'x'.repeat(length - 7)}"\n`),
    unreadBy: ['start'],
  },
  'the bill of materials': {
    limit: 64 * MIB,
    named: /cdx\.json is .* 64 MiB/,
    changesFor: padded(BILL, withBlankLines),
    unreadBy: ['start'],
  },
  'a name': {
    limit: 4096,
    named: /4,096 characters/,
    changesFor: (length) => ({ nested: [{ name: 'é/'.repeat(2040).padEnd(length, 'x'), content: '' }] }),
    tooMuchFor: EXTRACTORS,
  },
};

for (const [name, { limit, named, changesFor, tooMuchFor = [], unreadBy = [], late = [] }] of Object.entries(ROWS)) {
  test(`${name}: at the limit it is read`, async () => {
    const [forged, destination] = [await forge(archive, changesFor(limit)), tempFolder()];
    for (const [reader, read] of Object.entries(READERS).filter(([each]) => !tooMuchFor.includes(each))) {
      const { status, stderr } = read(forged, { destination, env: { BOOTPACK_HOME: 'false' } });
      assert.deepEqual({ reader, status, stderr }, { reader, status: 0, stderr: '' });
    }
    for (const each of [forged, destination]) fs.rmSync(each, { recursive: true });
  });

  test(`${name}: beyond the limit it is refused in little memory`, async () => {
    const [forged, destination] = [await forge(archive, changesFor(limit + 1)), tempFolder()];
    for (const [reader, read] of Object.entries(READERS).filter(([each]) => !unreadBy.includes(each))) {
      const env = { ...(!late.includes(reader) && SMALL.env), BOOTPACK_HOME: 'false' };
      assertFailure(read(forged, { destination, env }), 'BOOTPACK_UNSAFE_ARCHIVE', named);
    }
    assert.deepEqual(fs.readdirSync(destination), []);
    fs.rmSync(forged);
  });
}

test("one zip's entries and central directory are judged by its end record", async () => {
  const forged = await forge(archive, { app: times(0xffff, (i) => ({ name: `BOOT-INF/app/${i}`, content: '' })) });
  const bytes = fs.readFileSync(forged);
  const record = bytes.length - 22 - 20 - 56;
  for (const [field, limit, named] of [
    [32, ENTRIES, /2,000,000 entries/], // 32: total number of entries
    [40, 512 * MIB, /central directory is .* 512 MiB/], // 40: size of the central directory
  ]) {
    const claiming = (value) => saveArchive(Buffer.from(bytes).fill(Buffer.from(Uint32Array.of(value).buffer), record + field, record + field + 4)); // prettier-ignore
    // At the limit it is believed, until it turns out to be false.
    assertFailure(READERS.verify(claiming(limit)), 'BOOTPACK_DAMAGED_ARCHIVE');
    const beyond = claiming(limit + 1);
    for (const read of Object.values(READERS)) assertFailure(read(beyond, SMALL), 'BOOTPACK_UNSAFE_ARCHIVE', named);
  }
});

test('folders that names only imply count as entries, before any is made', async () => {
  const nested = times(1000, (i) => ({ name: `${i}${'/x'.repeat(2000)}`, content: '' }));
  const index = times(1001, (i) => `${i}${'/x'.repeat(2000)}\tlink\ty`);
  for (const changes of [{ nested }, { index }]) {
    assertFailure(READERS.verify(await forge(archive, changes), SMALL), 'BOOTPACK_UNSAFE_ARCHIVE', /2,000,000 entries/);
  }
});

test('an index of more lines than a tree has entries is refused before they are all split', async () => {
  const forged = await forge(archive, padded(INDEX, withBlankLines)(64 * MIB));
  assertFailure(READERS.start(forged, { env: heapOf(128) }), 'BOOTPACK_UNSAFE_ARCHIVE', /2,000,000 entries/);
});

function assertBuildRefuses(cwd, code, named, options = SMALL) {
  assertFailure(cli(['build'], { cwd, ...options }), code, named);
  assert.equal(fs.existsSync(path.join(cwd, 'app.bootpack.zip')), false);
}

async function assertSound(built) {
  await verify(built);
  assert.equal(output(built, { direct: true }), 'ran');
  fs.rmSync(built);
}

test('a build writes a manifest of 64 MiB, and refuses a larger one', async () => {
  const withFiller = (length) => project(APP, { bootpack: { buildInfo: { filler: 'x'.repeat(length) } } });
  const sizeOf = async (built) => {
    const { start, end } = await dataRange(fs.readFileSync(built), MANIFEST);
    return end - start;
  };
  const length = 1000 + 71 * Math.floor((64 * MIB - (await sizeOf(await pack(withFiller(1000))))) / 73);
  const built = await pack(withFiller(length));
  const room = 64 * MIB - (await sizeOf(built));
  assert.ok(room >= 0 && room < 73);
  await assertSound(built);
  assertBuildRefuses(withFiller(length + room + 1), 'BOOTPACK_TOO_LARGE', /MANIFEST\.MF is .* 64 MiB/, { env: heapOf(768) }); // prettier-ignore
  assertBuildRefuses(withFiller(64 * MIB), 'BOOTPACK_TOO_LARGE', /MANIFEST\.MF is .* 64 MiB/, { env: heapOf(384) });
});

test('a build refuses a bill of materials beyond 64 MiB', () => {
  const folder = project({ ...APP, ...dependency('dep', { license: 'x'.repeat(64 * MIB) }) });
  assertBuildRefuses(folder, 'BOOTPACK_TOO_LARGE', /cdx\.json is .* 64 MiB/, {});
});

test('a build packs a name of 4,096 characters, and refuses a longer one', async () => {
  // The system has no such paths, but a link out of the project joins two that it has.
  const half = 'x'.repeat(199).concat('/').repeat(10);
  const withName = (length) => {
    const rest = 'y'.repeat(length - 'BOOT-INF/app/to/'.length - 2 * half.length);
    return project({ ...APP, [`${half}to`]: link(writeFiles({ [half + rest]: '' })) });
  };
  await assertSound(await pack(withName(4096)));
  for (const length of [4097, 4200]) assertBuildRefuses(withName(length), 'BOOTPACK_BAD_FILE_NAME', /4,096 characters/);
});

test('a build sets out to pack 64 GiB, and refuses more before it reads any', async () => {
  const folder = project({ ...APP, 'node_modules/dep/sparse': '' });
  const sparse = path.join(folder, 'node_modules/dep/sparse');
  const room = 64 * GIB - application.unpackedSize - packages[0].unpackedSize;
  fs.truncateSync(sparse, room);
  const controller = new AbortController();
  const onProgress = ({ done, total }) => done > MIB && controller.abort(new Error(`packing ${total}`));
  await assert.rejects(pack(folder, { signal: controller.signal, onProgress }), { message: `packing ${64 * GIB}` });
  fs.truncateSync(sparse, room + 1);
  assertBuildRefuses(folder, 'BOOTPACK_TOO_LARGE', /64 GiB/);
  // The outer zip holds the launcher too.
  fs.truncateSync(sparse, room);
  fs.renameSync(sparse, path.join(folder, 'sparse'));
  assertBuildRefuses(folder, 'BOOTPACK_TOO_LARGE', /64 GiB/);
});

// Two million real files take minutes, so these go to the parts that count.
test('a build counts entries as the readers do', async () => {
  const source = await importSource(
    'src/seal/sealed-zip.ts',
    'src/common/limits.ts',
    'launcher/format/count-entries.ts',
  );
  const refusal = { code: 'BOOTPACK_TOO_LARGE', message: /2,000,000 entries/ };
  const paths = times(1000, (i) => `${i}${'/x'.repeat(1999)}`);
  source.keepTotalsWithin(source.countEntries([...paths, '0/x', '1']));
  assert.throws(() => source.keepTotalsWithin(source.countEntries([...paths, '0/x.y'])), refusal);

  const zip = new source.SealedZip({ length: 0, write() {} }, 0);
  zip.add(await source.entryOfBytes('first', Buffer.alloc(1)));
  const entries = Array(ENTRIES).fill({ name: 'name', size: 0 });
  zip.checkRoomFor(entries.slice(1));
  assert.throws(() => zip.checkRoomFor(entries), refusal);
});

test('node FILE runs an archive of up to 512 MiB, and the build warns of a larger one', () => {
  const cwd = project(APP);
  const built = path.join(cwd, 'app.bootpack.zip');
  const addAndBuild = (name, megabytes) => {
    for (let i = 0; i < megabytes; i++) fs.appendFileSync(path.join(cwd, name), randomBytes(MIB));
    const { stderr } = cli(['build'], { cwd, timeout: 900_000 });
    return [Math.floor(fs.statSync(built).size / MIB), stderr];
  };
  assert.deepEqual([...addAndBuild('node_modules/dep/noise', 511), output(built)], [511, '', 'ran']);

  // The package now comes from the cache.
  const [size, warning] = addAndBuild('more', 1);
  assert.match(warning, /512 MiB .*\[BOOTPACK_TOO_LARGE_FOR_NODE\]/);
  const { status, stdout } = run(built);
  assert.deepEqual([size, status !== 0, stdout, output(built, { direct: true })], [512, true, '', 'ran']);
});
