// Tars, as layers are written and as a base's are read, and image references. Nothing here opens a connection.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { applyEdits, byteEdits, fuzz, outcomeOf, READ_OR_REFUSED } from '../support/fuzz.js';
import { needs } from '../support/running.js';
import { importSource } from '../support/source.js';

const source = await importSource(...['tar', 'base-files', 'reference'].map((name) => `src/image/${name}.ts`));

const tarOf = (entries) => Buffer.concat([...source.tarOf(entries, 1)]);
const fileEntry = (path, text) => ({ type: 'File', path, size: text.length, chunks: () => [Buffer.from(text)] });
const layerOf = (bytes) => ({
  descriptor: { mediaType: 'application/vnd.oci.image.layer.v1.tar' },
  load: async () => ({ length: bytes.length, chunks: () => [bytes] }),
});

const segment = fc
  .oneof(
    fc.string({ unit: 'binary', maxLength: 60, size: 'max' }),
    fc.string({ maxLength: 200, size: 'max' }),
    fc.string({ unit: fc.constantFrom(...'\n =1é') }),
  ) // prettier-ignore
  .filter((name) => !/^\.{0,2}$|[/\0]/.test(name));
const anyPath = fc.array(segment, { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));

const contents = fc.string({ minLength: 1, maxLength: 1100, size: 'max' });
const LIST = `
import io, json, sys, tarfile
tar = tarfile.open(fileobj=io.BytesIO(sys.stdin.buffer.read()), encoding='utf-8')
print(json.dumps([[each.name, each.linkname or tar.extractfile(each).read().decode()] for each in tar]))`;

fuzz(
  "names, links and contents of any length come out of a layer as they went in, by Python's reader",
  {
    inputs: fc.array(fc.tuple(anyPath, anyPath, contents), { minLength: 10 }),
    rounds: 8,
    outcomes: ['same'],
    ...needs('python3'),
  },
  (members) => {
    const entries = members.flatMap(([path, linkpath, text]) => [
      fileEntry(path, text),
      { type: 'SymbolicLink', path, linkpath },
    ]);
    const listed = JSON.parse(execFileSync('python3', ['-c', LIST], { input: tarOf(entries) }));
    // A name of just 100 bytes gets "./" before it.
    for (const each of listed) each[0] = each[0].replace(/^\.\//, '');
    assert.deepEqual(listed, members.flatMap(([path, linkpath, text]) => [[path, text], [path, linkpath]])); // prettier-ignore
    return 'same';
  },
);

const base = tarOf([
  { type: 'Directory', path: 'usr/' },
  { type: 'SymbolicLink', path: 'bin', linkpath: 'usr/bin' },
  { type: 'SymbolicLink', path: 'loop', linkpath: 'loop/loop' },
  fileEntry('bin/node', '/ld-linux node.js/v22.1.0 '),
  { type: 'Link', path: 'usr/bin/nodejs', linkpath: 'usr/bin/node' },
  fileEntry('etc/passwd', 'root:x:0:0'),
  fileEntry(`loop/${'long/'.repeat(60)}.wh.name`, ''),
  fileEntry('etc/.wh..wh..opq', ''),
]);

/** Without this, a reader would pass over each header that was changed. */
function withChecksums(bytes) {
  for (let at = 0; at + 512 <= bytes.length; at += 512) {
    if (bytes.toString('latin1', at + 257, at + 262) !== 'ustar') continue;
    const sum = bytes.fill(' ', at + 148, at + 156).subarray(at, at + 512).reduce((total, byte) => total + byte); // prettier-ignore
    bytes.write(`${sum.toString(8).padStart(6, '0')}\0`, at + 148);
  }
  return bytes;
}

const FORMS = {
  plain: (edits) => withChecksums(applyEdits(base, edits)),
  'changed, then packed': (edits) => gzipSync(FORMS.plain(edits)),
  'packed, then changed': (edits) => applyEdits(gzipSync(base), edits),
  'packed twice': (edits) => gzipSync(FORMS['packed, then changed'](edits)),
};
const TAR_TOKENS = [...'0125xgLK\n/', '../', '77777777777', '.wh.', '\x1f', '9 size=-1\n', '9 path=1\n'];

fuzz(
  "a base's changed layer is read, or called unreadable",
  {
    inputs: fc.tuple(fc.constantFrom(...Object.keys(FORMS)), byteEdits(TAR_TOKENS)),
    rounds: 300,
    finds: ['packed twice', 'packed, then changed'].map((form) => [form, [{ kind: 'cut', at: 100 }]]),
    outcomes: ['read', 'unreadable'],
  },
  async ([form, edits]) => {
    try {
      const files = await source.BaseFiles.read([layerOf(base), layerOf(FORMS[form](edits))]);
      for (const name of ['/bin/node', '/loop/name']) files.find(name);
      return 'read';
    } catch (error) {
      if (!(error instanceof source.UnreadableLayer)) throw error;
      return 'unreadable';
    }
  },
);

const DIGEST = `sha256:${'ab'.repeat(32)}`;
const references = fc.record(
  {
    host: fc.constantFrom(
      'docker.io',
      'localhost',
      'localhost:5000',
      'registry.example:443',
      '127.0.0.1:1',
      '[::1]:5000',
    ),
    repository: fc.stringMatching(/^[a-z0-9]+((\.|_|__|-+)[a-z0-9]+)*\/[a-z0-9]+$/),
    tag: fc.stringMatching(/^\w[\w.-]{0,20}$/),
    digest: fc.constantFrom(undefined, DIGEST),
  },
  { noNullPrototype: true },
);
const textOf = (reference) => source.formatReference(reference) + (reference.digest ? `@${reference.digest}` : '');

fuzz(
  'a reference reads back as it was written, and a changed one is refused or makes a sound address',
  {
    inputs: fc.tuple(references, byteEdits([...':/@.-_[]?#%A\n ', '..', '//', '99999'])),
    rounds: 1500,
    outcomes: READ_OR_REFUSED,
  },
  ([reference, edits]) => {
    assert.deepEqual(source.parseReference(textOf(reference)), reference);
    return outcomeOf(() => {
      const parsed = source.parseReference(String(applyEdits(textOf(reference), edits)));
      assert.deepEqual(source.parseReference(textOf(parsed)), parsed);
      const pathname = `/v2/${parsed.repository}/manifests/${parsed.tag}`;
      const registry = source.registryUrl(parsed.host, 'https');
      assert.equal(new URL(pathname, registry).href, `https://${registry.host}${pathname}`);
    });
  },
);
