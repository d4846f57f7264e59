import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import vm from 'node:vm';
import { crc32 } from 'node:zlib';
import { layOutApp } from '../support/corpus.js';
import { project, seeded, tempFolder } from '../support/projects.js';
import { needs, output, pack } from '../support/running.js';
import { importSource } from '../support/source.js';
import { readZip, saveArchive, withCrc } from '../support/zips.js';

const { SealedZip, packFiles, Spool, toDosTime, safeHeader, readDirectory, bufferBlock, contentOf, readAll } =
  await importSource(
    ...['seal/sealed-zip', 'seal/headers', 'archive/pack-files', 'common/spool'].map((name) => `src/${name}.ts`),
    ...['directory', 'block', 'content'].map((name) => `launcher/zip/${name}.ts`),
  );

const PAIR = 0x2f2a;
const PRELUDE = 'return "started";/* ';
const PYTHON_CHECK = `
import io, sys, zipfile
def check(file):
    with zipfile.ZipFile(file) as archive:
        assert archive.testzip() is None
        return 1 + sum(check(io.BytesIO(archive.read(name))) for name in archive.namelist() if name.startswith('BOOT-INF/lib/'))
print(sum(map(check, sys.argv[1:])))`;

const sealedFiles = [];

/** Seals a zip of the files behind a prelude of `start` bytes, and checks all that sealing promises. */
async function assertSeals(files, { start = PRELUDE.length, dosTime = toDosTime(0) } = {}) {
  const spool = new Spool(tempFolder());
  const zip = new SealedZip(spool, dosTime, start);
  const planned = [...files].map(([name, bytes]) => {
    return { name: name.replace(/\/$/, ''), isDirectory: name.endsWith('/'), size: bytes.length, bytes };
  });
  await packFiles(zip, planned, '', { dosTime, spoolFolder: tempFolder(), advance() {} });
  const sealed = Buffer.concat([Buffer.from(PRELUDE.padEnd(start)), ...spool.chunks(), zip.ending('*/').bytes]);

  // The added statement shows that the file ends outside any comment or template.
  assert.equal(vm.compileFunction(`${sealed};"end"`)(), 'started');
  assert.deepEqual(await readZip(sealed), files);
  const own = readDirectory(bufferBlock('sealed', sealed)).entries;
  assert.deepEqual(
    new Map(own.map((entry) => [entry.name + (entry.isDirectory ? '/' : ''), readAll(contentOf(entry))])),
    files,
  );
  if (files.size > 0) sealedFiles.push(saveArchive(sealed));
  return sealed;
}

function randomFiles(random) {
  const awkward = () => random.pick(['*/', '*', '/', '`', '${', '\\', '\n', '\r', '\u2028', 'é', 'x', '*///', '*/x`']);
  const content = () =>
    random.pick([
      () => random.bytes(random.below(200_000)),
      () => Buffer.from(Array.from({ length: random.below(30_000) }, awkward).join('')),
      () => Buffer.from('*/'.repeat(random.below(5000))),
      () => Buffer.from(`/${'0123456789abcdef'.replace(/./g, () => random.bytes(4000).toString('hex'))}*`),
      () => random.bytes(random.pick([PAIR, PAIR - 5, 0x012f2a])),
      () => Buffer.alloc(random.pick([0, 1, PAIR, 0x0a2f2a])),
    ])();
  const crcWithPair = (name) => {
    // With a line terminator in the CRC as well, such a name has no safe header: see the test of that below.
    const others = /[`$]/.test(name) ? [0x5c, 0x2a, 0x41] : [0x0a, 0x0d, 0x5c, 0x2a, 0x41];
    const bytes = Buffer.from([0, 0, 0, 0].map(() => random.pick(others)));
    bytes.writeUInt16LE(PAIR, random.below(3));
    return bytes.readUInt32LE();
  };
  const files = new Map();
  for (let i = 0, count = 1 + random.below(6); i < count; i++) {
    const stem = `${i}${random.pick(['', '*', '*/', 'a*/b', '`', '${x}', ' é', '\n', '\u2028'])}`;
    const name =
      stem.endsWith('/') || random.below(3) === 0
        ? stem
        : stem.padEnd(random.pick([10, 13, 266]) - Buffer.byteLength(stem) + stem.length, 'n');
    const bytes = name.endsWith('/') ? Buffer.alloc(0) : content();
    files.set(name, bytes.length > 0 && random.below(3) === 0 ? withCrc(bytes.subarray(4), crcWithPair(name)) : bytes);
  }
  return files;
}

test('sealing a random zip gives valid JavaScript with the same contents', async () => {
  for (let seed = 1; seed <= 60; seed++) {
    const random = seeded(seed);
    const start = random.pick([PRELUDE.length, PAIR, 0x0a2f2a, 0x0d2f2a]);
    await assertSeals(randomFiles(random), { start }).catch((error) =>
      assert.fail(`seed ${seed}: ${error.message.slice(0, 500)}`),
    );
  }
});

test('a header whose CRC holds the pair, with a line terminator and a backtick besides', async () => {
  const content = withCrc(Buffer.from('some text'), 0x41412f2a);
  assert.equal(crc32(content), 0x41412f2a);
  await assertSeals(
    new Map([
      ['ten`-bytes', content],
      ['thirteen${byt', content],
      ['large', withCrc(Buffer.alloc(0x600a - 4), 0x2f2a4141)],
    ]),
  );
});

test('the one header that no guard can pass over is refused, not written', async () => {
  const files = new Map([['a`b', withCrc(Buffer.from('some text'), 0x410a2f2a)]]);
  await assert.rejects(assertSeals(files), { code: 'BOOTPACK_UNSEALABLE', message: /a`b/ });
});

test('a time that holds the pair', async () => {
  await assertSeals(new Map([['a', Buffer.from('a')]]), { dosTime: 0x50212f2a });
});

test('an offset or a size that holds the pair, a newline and a backtick at once', () => {
  const fields = {
    name: 'a',
    mode: 0o100644,
    method: 8,
    dosTime: 0,
    crc: 0x0a60,
    size: 5,
    compressedSize: 5,
    offset: 0x0a2f2a,
  };
  for (const each of [fields, { ...fields, size: 0x602f2a, offset: 0 }, { ...fields, offset: 2 ** 32 + PAIR }]) {
    const header = safeHeader('central', each);
    assert.ok(header.includes('*/'));
    assert.equal(vm.compileFunction(`${PRELUDE}${header}*/`)(), 'started');
  }
});

test('end records whose count, size or offset holds the pair', async () => {
  const endOf = (sealed) => sealed.subarray(sealed.lastIndexOf('PK\x05\x06'));
  const many = await assertSeals(new Map(Array.from({ length: PAIR }, (_, i) => [`${i}`, Buffer.alloc(0)])));
  assert.equal(endOf(many).readUInt16LE(10), PAIR);
  const empty = Buffer.alloc(0);
  await assertSeals(
    new Map([0, 1, 2].map((i) => [`${i}`.padEnd(i === 0 ? PAIR - 3 * 46 - 8000 : 4000, `/${'n'.repeat(99)}`), empty])),
  );
  for (const offset of [PAIR, 0x0a2f2a, 0x2f2a0d]) await assertSeals(new Map([['a', empty]]), { start: offset - 31 });
  await assertSeals(new Map(), { start: PAIR });
});

test('a project of awkward files runs', async () => {
  const random = seeded(7);
  const files = {
    'glob*/index.d.ts': random.bytes(PAIR),
    'crc/index.d.ts': withCrc(Buffer.from('x'), 0x602f2a41),
    'noise.bin': random.bytes(1_500_000),
  };
  const inPackage = Object.entries(files).map(([name, content]) => [
    `node_modules/dep/${name.replace('crc/', '')}`,
    content,
  ]);
  const all = { ...files, ...Object.fromEntries(inPackage) };
  const script = `for (const name of ${JSON.stringify(Object.keys(all))}) console.log(require('zlib').crc32(require('fs').readFileSync(__dirname + '/' + name)))`;
  const archive = await pack(project({ ...all, 'index.js': script }));
  for (const direct of [false, true]) {
    assert.equal(
      output(archive, { direct }),
      Object.values(all)
        .map((content) => crc32(content))
        .join('\n'),
    );
  }
  sealedFiles.push(archive);
});

test(
  "unzip and Python's zipfile accept all of these, a real archive, and every nested zip",
  needs('unzip', 'python3'),
  async () => {
    const archive = await pack(layOutApp('express-views'));
    const nested = [...(await readZip(fs.readFileSync(archive)))].filter(([name]) => name.startsWith('BOOT-INF/lib/'));
    assert.ok(nested.length > 50);
    for (const file of [...sealedFiles, archive, ...nested.map(([, bytes]) => saveArchive(bytes))]) {
      execFileSync('unzip', ['-tqq', file]);
    }
    assert.equal(Number(execFileSync('python3', ['-c', PYTHON_CHECK, archive])), nested.length + 1);
    assert.ok(Number(execFileSync('python3', ['-c', PYTHON_CHECK, ...sealedFiles])) >= sealedFiles.length);
  },
);
