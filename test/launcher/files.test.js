import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { REPOSITORY } from '../support/installs.js';
import { copyOf, dependency, executable, filesIn, link, project, seeded, tempFolder } from '../support/projects.js';
import { output, pack, packHomeless, testOnEachNode } from '../support/running.js';

const random = seeded(1);
const tree = {
  'tree/a.txt': 'text with é and €',
  'tree/empty.txt': '',
  'tree/empty/': '',
  'tree/tool.sh': executable('#!/bin/sh\n'),
  'tree/large.bin': Buffer.concat([random.bytes(700_000), Buffer.from('*/ compressible '.repeat(50_000))]),
  'tree/plain/naïve 名前.txt': 'non-ASCII',
  'tree/plain/😀': 'astral',
  'tree/plain/Ｚ': 'sorts before the astral one in UTF-8 only',
  'tree/plain/sub/deep.txt': 'deep',
  'tree/to-file': link('a.txt'),
  'tree/to-folder': link('plain/sub'),
  'tree/to-package': link('../node_modules/dep'),
  'tree/dangling': link('nowhere'),
  'tree/loop': link('loop'),
  ...dependency('dep', {}, { 'lib/data.txt': 'in a package', 'lib/hollow/': '' }),
  ...dependency('dep/node_modules/inner'),
};
const names = [
  ...Object.keys(tree),
  'tree',
  'tree/plain',
  'node_modules/dep',
  'node_modules/dep/node_modules',
  'tree/to-folder/deep.txt',
  'tree/to-package/lib',
];
const real = project({
  ...tree,
  'names.json': names,
  'index.js': copyOf(path.join(REPOSITORY, 'fixtures/fs-differential/operations.cjs')),
});
const twins = [await pack(real), await packHomeless(real)];

testOnEachNode(
  'random operations give the same on a real tree and on its packed twin, with a home and without',
  (node) => {
    const seeds = (process.env.TEST_SEEDS ?? '1,2').split(',');
    for (const [seed, twin] of seeds.flatMap((each) => twins.map((archive) => [each, archive]))) {
      const options = { node, args: [seed, '1200'] };
      const home = tempFolder();
      const [expected, actual] = [output(path.join(real, 'index.js'), options), output(twin, { ...options, home })].map(
        (log) => log.split('\n'),
      );
      assert.equal(expected.length, 1200);
      // In a home, an error of the system's own names the path that it was given, which has no "..".
      const plain = (line) => (twin === twins[0] ? line.replaceAll("<app>/tree/..'", "<app>'") : line);
      assert.deepEqual(
        expected.flatMap((line, i) => (plain(line) === plain(actual[i]) ? [] : [line, actual[i]])).slice(0, 12),
        [],
      );
      assert.deepEqual(
        filesIn(home).filter((name) => name.includes('app.bootpack.zip')),
        [],
      );
    }
  },
);

/** How each export of fs and fs/promises treats a packed path, without "Sync". */
const CLASSES = {
  reads: `access copyFile cp createReadStream exists glob lstat open openAsBlob opendir readFile readdir readlink realpath stat statfs
    FileReadStream ReadStream`,
  takesDescriptor: 'close fdatasync fstat fsync read readv write writev ftruncate',
  staysSilent: 'unwatchFile watch watchFile',
  takesNoPath: 'Dir Dirent F_OK R_OK Stats W_OK X_OK _toUnixTimestamp constants promises',
  onlyOnMacOS: 'lchmod',
};
/** Each is called, in every form that it has, and must fail with EROFS. */
const WRITES = {
  appendFile: "file, 'x'",
  chmod: 'file, 0o600',
  chown: 'file, 1, 1',
  fchmod: 'fs.openSync(file), 0o666',
  fchown: 'fs.openSync(file), -1, -1',
  futimes: 'fs.openSync(file), 1, 1',
  lchown: 'file, 1, 1',
  link: 'file, fresh',
  lutimes: 'file, 1, 1',
  mkdir: 'fresh',
  mkdtemp: 'fresh',
  mkdtempDisposable: 'fresh',
  mkstemp: 'fresh',
  rename: "file, 'outside'",
  rm: 'folder, { recursive: true }',
  rmdir: 'folder',
  symlink: "'outside', fresh",
  truncate: 'file',
  unlink: 'file',
  utimes: 'file, 1, 1',
  writeFile: "fresh, 'x'",
  open: "file, 'r+'",
  copyFile: 'process.execPath, fresh',
  cp: 'file, fresh',
  access: 'file, fs.constants.W_OK',
};
const WRITE_STREAMS = {
  createWriteStream: 'fs.createWriteStream(fresh)',
  WriteStream: 'new fs.WriteStream(file)',
  FileWriteStream: 'new fs.FileWriteStream(fresh)',
  Utf8Stream: 'new fs.Utf8Stream({ dest: fresh })',
};

const writer = await packHomeless(
  project({
    'data/file.txt': 'kept',
    'index.js': `
      const fs = require('fs');
      const [folder, file, fresh] = ['', '/file.txt', '/fresh'].map((name) => __dirname + '/data' + name);
      const writes = { ${Object.entries(WRITES).map(([name, args]) => `${name}: () => [${args}]`)} };
      const streams = { ${Object.entries(WRITE_STREAMS).map(([name, code]) => `${name}: () => ${code}`)} };
      const codeOf = async (action) => { try { await action(); return 'no error'; } catch (error) { return error.code; } };
      (async () => {
        if (process.argv[2]) process.bootpack.unpack('data');
        const codes = {};
        for (const [name, args] of Object.entries(writes)) {
          const forms = { sync: fs[name + 'Sync'], callback: fs[name] && require('util').promisify(fs[name]), promise: fs.promises[name] };
          for (const form in forms) if (forms[form]) codes[name + ' ' + form] = await codeOf(() => forms[form](...args()));
        }
        for (const name in streams) if (fs[name]) codes[name] = await codeOf(() => require('events').once(streams[name](), 'ready'));
        const harmless = [fs.mkdirSync(folder, { recursive: true }), fs.rmSync(fresh, { force: true }), await codeOf(() => fs.mkdirSync(folder))];
        const message = await fs.promises.writeFile(file, '').catch((error) => error.message);
        console.log(JSON.stringify({ codes, harmless, message, exported: Object.keys({ ...fs, ...fs.promises }), folder }));
      })();`,
  }),
);

testOnEachNode(
  'every export of fs is classified, and writes fail with EROFS whether or not the files are on disk',
  (node) => {
    for (const args of [[], ['unpacked']]) {
      const { codes, harmless, message, exported, folder } = JSON.parse(output(writer, { node, args }));
      const known = [...Object.values(CLASSES).join(' ').split(/\s+/), ...Object.keys({ ...WRITES, ...WRITE_STREAMS })];
      assert.deepEqual(
        exported.filter((name) => !known.includes(name.replace(/Sync$/, ''))),
        [],
      );
      assert.ok(Object.keys(codes).length > 60);
      assert.deepEqual(
        Object.entries(codes).filter(([, code]) => code !== 'EROFS'),
        [],
      );
      assert.deepEqual(harmless, [null, null, 'EEXIST']);
      assert.match(
        message,
        /^EROFS: read-only file system, open .*has no home: .* also holds neighbour\.txt.*BOOTPACK_HOME/,
      );
      assert.deepEqual(fs.existsSync(folder) && fs.readdirSync(folder), args.length > 0 && ['file.txt']);
    }
  },
);

const large = await pack(
  project({
    'large.bin': Buffer.alloc(96 << 20, 'a large file '),
    'index.js': `
      const fs = require('fs');
      const file = __dirname + '/large.bin';
      (async () => {
        let [held, bytes, turns] = [0, 0, 0];
        for await (const chunk of fs.createReadStream(file)) {
          if ((bytes += chunk.length) % (16 << 20) === 0) { gc(); gc(); held = Math.max(held, process.memoryUsage().arrayBuffers); }
        }
        (function count() { turns++; setImmediate(count).unref(); })();
        const handle = await fs.promises.open(file);
        const turnsDuring = async (read) => { const before = turns; await read(); return turns - before; };
        const oneRead = await turnsDuring(() => handle.read(Buffer.allocUnsafe(bytes), 0, bytes, 0));
        const wholeFile = await turnsDuring(() => new Promise((done) => fs.readFile(file, done)));
        console.log(JSON.stringify({ bytes, held, oneRead, wholeFile }));
        await handle.close();
      })();`,
  }),
);

testOnEachNode(
  'a large file streams without being held, and an asynchronous read gives way to the event loop',
  (node) => {
    const { bytes, held, oneRead, wholeFile } = JSON.parse(output(large, { node, flags: ['--expose-gc'] }));
    assert.equal(bytes, 96 << 20);
    assert.ok(held < bytes / 4, `${held} bytes were held`);
    assert.ok(Math.min(oneRead, wholeFile) > 100, `only ${oneRead} and ${wholeFile} turns`);
  },
);
