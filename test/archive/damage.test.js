import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { compileFunction } from 'node:vm';
import { verify } from '../../dist/index.cjs';
import { dependency, project, seeded, tempFolder } from '../support/projects.js';
import { assertFailure, cli, output, pack, run, start, testOnEachNode } from '../support/running.js';
import { dataRange, saveArchive, withByteChanged } from '../support/zips.js';

const guarded = "let value = 'the fallback'; try { value = require('dep'); } catch {} console.log(value);";
const original = fs.readFileSync(await pack(project({ 'index.js': guarded, ...dependency('dep') })));
const library = await dataRange(original, 'BOOT-INF/lib/dep-1.0.0.zip');

testOnEachNode(
  'damage stops the app, and names the archive and the entry, even where the app would catch it',
  async (node) => {
    const places = {
      'BOOT-INF/app/index.js': (await dataRange(original, 'BOOT-INF/app/index.js')).start + 5,
      // Within a message that this start does not print, so that the launcher gets as far as checking itself.
      'boot-pack/launcher.cjs': original.indexOf('which is newer than the'),
      'META-INF/MANIFEST.MF': original.indexOf('Start-Module: ') + 15,
      'BOOT-INF/modules.idx': original.indexOf('node_modules/dep\t') + 14,
      'dep-1.0.0.zip.*index.js': original.indexOf("'dep@1.0.0'") + 1,
      'dep-1.0.0.zip.*central directory': original.lastIndexOf('index.js', library.end) + 1,
      'the central directory': original.lastIndexOf('index.js') + 1,
    };
    for (const [named, at] of Object.entries(places)) {
      const archive = saveArchive(withByteChanged(original, at));
      for (const direct of [false, true]) {
        const result = run(archive, { node, direct });
        assertFailure(result, 'BOOTPACK_DAMAGED_ARCHIVE', new RegExp(`${archive}.*${named}`));
        assert.equal(result.stdout, '');
      }
    }
  },
);

testOnEachNode('damage that a worker meets ends the whole app with 1', async (node) => {
  const spawning = (file) =>
    `new (require('worker_threads').Worker)(__dirname + '/${file}').on('exit', () => console.log('went on'));`;
  const files = { 'index.js': spawning('outer.js'), 'outer.js': spawning('inner.js'), 'inner.js': guarded };
  const bytes = fs.readFileSync(await pack(project({ ...files, ...dependency('dep') })));
  const result = run(saveArchive(withByteChanged(bytes, bytes.indexOf("'dep@1.0.0'") + 1)), { node });
  assertFailure(result, 'BOOTPACK_DAMAGED_ARCHIVE');
  assert.equal(result.stdout, '');
});

testOnEachNode('an archive that is cut short runs nothing', (node) => {
  for (const length of [original.length - 1, original.length - 30, library.start, 20_000]) {
    const archive = saveArchive(original.subarray(0, length));
    assertFailure(run(archive, { node, direct: true }), 'BOOTPACK_DAMAGED_ARCHIVE');
    assertFailure(cli(['verify', archive]), 'BOOTPACK_DAMAGED_ARCHIVE', /cut short/);
    // Here it is Node that refuses the file, as an unfinished comment.
    const { status, stdout } = run(archive, { node });
    assert.deepEqual({ status, stdout }, { status: 1, stdout: '' });
  }
});

// Up to here a file is only comments to Node, and a command that does nothing to sh.
const stampEnd = original.indexOf('\n', original.indexOf('signature=')) + 1;
const preludeEnd = original.indexOf('/* ') + 3;

test('no cut after the stamp passes for a run, under Node or under sh', () => {
  assert.equal(stampEnd, 145);
  const isJavaScript = (length) => {
    try {
      return Boolean(compileFunction(original.toString('utf8', 0, length)));
    } catch (error) {
      if (error instanceof SyntaxError) return false;
      throw error;
    }
  };
  const lengths = Array.from({ length: preludeEnd + 100 - stampEnd }, (_, i) => stampEnd + 1 + i);
  // A header that leaves the comment lets a cut end in code.
  for (let at = preludeEnd; (at = original.indexOf('*/', at) + 2) > 1 && at < original.length;) lengths.push(at);
  const runnable = lengths.filter(isJavaScript);
  assert.ok(runnable.length > 0);
  for (const length of runnable) {
    assertFailure(run(saveArchive(original.subarray(0, length))), 'BOOTPACK_DAMAGED_ARCHIVE');
  }

  // From the brace that ends its group on, sh starts Node.
  const groupEnd = original.indexOf('}\nreturn') + 1;
  const words = lengths.filter((length) => length < groupEnd && (length < stampEnd + 30 || length > groupEnd - 30 || length % 40 === 0)); // prettier-ignore
  for (const length of words) {
    const { status, stderr } = run(saveArchive(original.subarray(0, length)), { direct: true });
    assert.deepEqual([length, status, /syntax error|unexpected EOF/i.test(stderr)], [length, 2, true]);
  }
  for (const length of [groupEnd, preludeEnd, preludeEnd + 100]) {
    assertFailure(run(saveArchive(original.subarray(0, length)), { direct: true }), 'BOOTPACK_DAMAGED_ARCHIVE');
  }
});

test('verify refuses a cut within the stamp too', async () => {
  const file = saveArchive('');
  for (let length = 0; length <= stampEnd; length++) {
    fs.writeFileSync(file, original.subarray(0, length));
    await assert.rejects(verify(file), { code: /^BOOTPACK_(NOT_AN|DAMAGED)_ARCHIVE$/ });
  }
});

test('damage shows although the start-up cache is warm', () => {
  const [archive, home] = [saveArchive(original), tempFolder()];
  for (let round = 0; round < 3; round++) output(archive, { home });
  fs.writeFileSync(archive, withByteChanged(original, original.indexOf("'dep@1.0.0'") + 1));
  assertFailure(run(archive, { home }), 'BOOTPACK_DAMAGED_ARCHIVE');
});

test('writing over a running archive in place is damage', async (t) => {
  const waiting = `console.log('ready'); process.stdin.once('data', () => { ${guarded} process.exit(); });`;
  const archive = await pack(project({ 'index.js': waiting, ...dependency('dep') }));
  const app = start(t, archive);
  await app.nextLine();
  fs.writeFileSync(archive, fs.readFileSync(await pack(project({ 'index.js': '', ...dependency('other') }))));
  app.child.stdin.write('go\n');
  assertFailure(await app.ended, 'BOOTPACK_DAMAGED_ARCHIVE');
});

test('a large file is checked a segment at a time', async () => {
  const reading = `
    const fs = require('fs'), fd = fs.openSync(__dirname + '/node_modules/dep/large');
    for (const at of [0, 1 << 20]) console.log(fs.readSync(fd, Buffer.alloc(8), 0, 8, at));`;
  const large = seeded(1).bytes((1 << 20) + 1000);
  const bytes = fs.readFileSync(await pack(project({ 'index.js': reading, ...dependency('dep', {}, { large }) })));
  const result = run(saveArchive(withByteChanged(bytes, bytes.indexOf(large.subarray(-500, -480)))));
  assertFailure(result, 'BOOTPACK_DAMAGED_ARCHIVE', /large does not match/);
  assert.equal(result.stdout, '8\n');
});

test('verify notices a change to any byte, and an added one', async () => {
  assert.equal((await verify(saveArchive(original))).packages, 1);
  const random = seeded(3);
  const around = (at, count) => Array.from({ length: count }, (_, i) => at + i);
  const places = [
    ...around(0, 200),
    ...around(original.length - 60, 60),
    ...around(library.start - 60, 120),
    ...around(0, 200).map(() => random.below(original.length)),
  ];
  const file = saveArchive(original);
  for (const bytes of [
    ...places.map((at) => withByteChanged(original, at)),
    Buffer.concat([original, Buffer.from('\n')]),
  ]) {
    fs.writeFileSync(file, bytes);
    await assert.rejects(verify(file), {
      code: /^BOOTPACK_(DAMAGED_ARCHIVE|UNSAFE_ARCHIVE|NOT_AN_ARCHIVE|NEWER_FORMAT)$/,
    });
  }
});

test('what is not an archive, and a newer one, are called that', () => {
  const newer = saveArchive(Buffer.from(original.toString('latin1').replace('format=1', 'format=7'), 'latin1'));
  assertFailure(cli(['inspect', newer]), 'BOOTPACK_NEWER_FORMAT', /version 7/, /Upgrade/);
  assertFailure(run(newer), 'BOOTPACK_NEWER_FORMAT');
  assertFailure(cli(['inspect', saveArchive('text')]), 'BOOTPACK_NOT_AN_ARCHIVE');
  assertFailure(cli(['verify', tempFolder()]), 'BOOTPACK_NOT_AN_ARCHIVE');
  assertFailure(cli(['which', 'absent.zip', 'x']), 'BOOTPACK_NO_ARCHIVE');
});

const versioned = (version) =>
  project({
    'index.js': `
      const { spawnSync } = require('child_process');
      console.log('ready');
      process.stdin.once('data', () => {
        new (require('worker_threads').Worker)(__dirname + '/job.js').on('message', (inWorker) => {
          // The second child cannot reach its parent's descriptor, as on a system without /proc.
          const stranded = 'export $(env | grep -o "^BOOTPACK_ATTACH_[0-9a-f]*")="$(env | sed -n "s/^BOOTPACK_ATTACH_[0-9a-f]*=//p" | sed s/.pid.:[0-9]*/\\\\"pid\\\\":0/)"; node ' + __dirname + '/job.js';
          const [child, second] = [spawnSync(process.execPath, [__dirname + '/job.js']), spawnSync('sh', ['-c', stranded])];
          console.log(JSON.stringify([require('dep'), inWorker, String(child.stdout).trim(), second.status, String(second.stdout + second.stderr)]));
          process.exit();
        });
      });`,
    'job.js':
      "const { parentPort } = require('worker_threads'); parentPort ? parentPort.postMessage(require('dep')) : console.log(require('dep'));",
    ...dependency('dep', { version }),
  });

testOnEachNode(
  'replacing or deleting the archive does not disturb the app, its workers or its children',
  async (node, t) => {
    const replacement = await pack(versioned('2.0.0'));
    for (const disturb of [(archive) => fs.renameSync(replacement, archive), (archive) => fs.rmSync(archive)]) {
      const archive = await pack(versioned('1.0.0'));
      const app = start(t, archive, { node });
      await app.nextLine();
      disturb(archive);
      app.child.stdin.write('go\n');
      const [own, inWorker, inChild, status, message] = JSON.parse(await app.nextLine());
      assert.deepEqual([own, inWorker, inChild, status], ['dep@1.0.0', 'dep@1.0.0', 'dep@1.0.0', 1]);
      assert.match(message, /^error: .* was replaced or deleted .*\[BOOTPACK_ARCHIVE_REPLACED\]/);
    }
  },
);
