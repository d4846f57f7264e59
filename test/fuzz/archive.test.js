// The zip reader, the manifest and the indexes: alone, and under the commands.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { extract, home, inspect, verify, which } from '../../dist/index.cjs';
import { BILL, forger, INDEX, LAYERS, MANIFEST, rawZip } from '../support/forge.js';
import { applyEdits, applyJsonEdits, byteEdits, fuzz, jsonEdits, outcomeOf, READ_OR_REFUSED } from '../support/fuzz.js';
import { dependency, link, listTree, project, tempFolder } from '../support/projects.js';
import { pack } from '../support/running.js';
import { importSource } from '../support/source.js';
import { readZip, saveArchive } from '../support/zips.js';

const source = await importSource(
  ...['block', 'directory', 'content'].map((name) => `launcher/zip/${name}.ts`),
  ...['manifest', 'modules-index', 'layers'].map((name) => `launcher/format/${name}.ts`),
  'src/archive/indexes.ts',
);

const files = {
  'index.js': '',
  'data/page.txt': 'page',
  'data/rates.db': 'rates',
  to: link('index.js'),
  ...dependency('dep', {}, { 'large.txt': 'segments '.repeat(70_000), 'dir/': '' }),
};
const bootpack = { args: ['a'], requiresUnpack: 'dep', buildInfo: true, writable: 'data/*.js', provided: 'other' };
const archive = await pack(project(files, { scripts: { start: 'PORT=1 node index.js $HOST' }, bootpack }));
const original = fs.readFileSync(archive);
const entries = await readZip(original);

const library = entries.get('BOOT-INF/lib/dep-1.0.0.zip');
const members = await readZip(library);
const manyEntries = Array.from({ length: 3 }, (_, i) => ({ name: `${i}.txt`, content: members.get('index.js') }));

fuzz(
  'a changed zip gives only bytes that were packed',
  { inputs: fc.tuple(fc.constantFrom(0, 1), byteEdits()), rounds: 800, outcomes: READ_OR_REFUSED },
  ([choice, edits]) =>
    outcomeOf(() => {
      const bytes = applyEdits([library, rawZip(manyEntries).bytes][choice], edits);
      for (const entry of source.readDirectory(source.bufferBlock('zip', bytes)).entries) {
        const content = source.readAll(source.contentOf(entry));
        assert.ok([...members.values()].some((member) => member.equals(content)));
      }
    }),
);

const anyText = fc.oneof(fc.string({ unit: 'binary', maxLength: 100, size: 'max' }), fc.string({ unit: fc.constantFrom(...'%09AD\t\r\n ":é') })); // prettier-ignore
const anyName = anyText.filter((text) => !/^\.{0,2}$|[/\\\0]|^[a-z]:/i.test(text));

fuzz(
  'a manifest and indexes read back as they were written',
  {
    inputs: fc.tuple(anyText, fc.array(anyText), fc.uniqueArray(anyName, { minLength: 1 })),
    rounds: 300,
    outcomes: ['same'],
  },
  ([name, args, paths]) => {
    const stored = (text) => String(Buffer.from(text));
    const text = stored(source.formatManifest({ name, args }));
    assert.deepEqual({ ...source.parseManifest('manifest', text).manifest }, { name, args });
    assert.ok(text.split('\n').every((line) => Buffer.byteLength(line) <= 72));

    const links = new Map(paths.map((each) => [each, paths[0]]));
    const index = new source.ModulesIndex('index', stored(source.formatModulesIndex({ links, unpack: paths }, [])));
    assert.deepEqual([index.unpack, index.namesIn('').sort()], [paths, paths.toSorted()]);
    assert.deepEqual(new Map(index.all().map((each) => [each.path, each.target])), links);

    const layers = new Map([['layer', paths]]);
    assert.deepEqual(source.readLayers({ read: () => stored(source.formatLayers(layers)) }), layers);
    return 'same';
  },
);

const READERS = {
  [MANIFEST]: (text) => source.parseManifest('manifest', text),
  [INDEX](text) {
    const index = new source.ModulesIndex('index', text);
    for (const name of index.namesIn('node_modules')) index.at(`node_modules/${name}`);
    for (const record of index.all()) {
      const reached = path.posix.join('/a/root', record.path, '..', record.target ?? '.');
      assert.match(reached, /^\/a\/root(\/|$)/);
    }
  },
  [LAYERS](text) {
    const subject = { file: 'layers', read: () => text };
    ['BOOT-INF/app/index.js', 'BOOT-INF/lib/dep-1.0.0.zip'].forEach(
      source.layerFinder(subject, source.readLayers(subject)),
    );
  },
};

fuzz(
  'a changed manifest or index is read, or refused with a code',
  { inputs: fc.tuple(fc.constantFrom(...Object.keys(READERS)), byteEdits()), rounds: 1500, outcomes: READ_OR_REFUSED },
  ([name, edits]) => outcomeOf(() => READERS[name](String(applyEdits(entries.get(name), edits)))),
);

const file = saveArchive('');

fuzz(
  'an archive with any byte changed fails to verify',
  { inputs: byteEdits(), rounds: 100, outcomes: ['refused'] },
  async (edits) => {
    // Most of a small archive is the launcher, which is only checksummed.
    const bytes = applyEdits(original, edits, original.indexOf('BOOT-INF/lib/'));
    fs.writeFileSync(file, bytes);
    const outcome = await outcomeOf(() => verify(file));
    assert.equal(outcome, bytes.equals(original) ? 'read' : 'refused');
    return outcome;
  },
);

/** Changes the JSON of one of the manifest's attributes. */
function editAttribute(text, choice, edits) {
  const lines = text.replaceAll('\n ', '').split('\n');
  const withJson = lines.filter((line) => /^[\w-]+: [[{]/.test(line));
  const chosen = withJson[choice % withJson.length];
  return lines
    .map((line) => (line === chosen ? line.replace(/(?<=: ).*/s, (json) => applyJsonEdits(json, edits)) : line))
    .join('\n');
}

const forged = await forger(archive);
const PATHS = [
  '..',
  '../escaped',
  '/',
  '(',
  'index.js',
  'index.js/below',
  'data',
  'to',
  'to/below',
  'node_modules/dep',
];
const somePath = fc.array(fc.constantFrom('a', 'to', 'data', 'dep', 'node_modules', 'index.js', '..', '.'), { minLength: 1, maxLength: 3 }).map((names) => names.join('/')); // prettier-ignore
const few = (each) => fc.array(each, { maxLength: 2 });
const forgeries = fc.oneof(
  fc
    .tuple(fc.constantFrom(MANIFEST, INDEX, LAYERS, BILL), byteEdits())
    .map(([name, edits]) => ({ edit: { [name]: (text) => applyEdits(text, edits) }, shown: edits })),
  fc
    .tuple(fc.nat(), jsonEdits(PATHS))
    .map((shown) => ({ edit: { [MANIFEST]: (text) => editAttribute(text, ...shown) }, shown })),
  jsonEdits(PATHS).map((shown) => ({ edit: { [BILL]: (text) => applyJsonEdits(text, shown) }, shown })),
  fc.record({
    app: few(somePath.map((name) => ({ name: `BOOT-INF/app/${name}`, content: 'added' }))),
    nested: few(somePath.map((name) => ({ name, content: 'added' }))),
    index: few(fc.tuple(somePath, somePath).map(([name, target]) => `${name}\tlink\t${target}`)),
    mounts: few(somePath),
  }),
);
const withBadPattern = (text) => text.replace('"pattern":"', '$&)');
const area = tempFolder();

fuzz(
  'a forged archive makes no command crash, or write outside its destination',
  {
    inputs: forgeries,
    rounds: 30,
    outcomes: READ_OR_REFUSED,
    finds: [
      { edit: { [MANIFEST]: withBadPattern } },
      { edit: { [BILL]: (text) => text.replace('"name":"dep"', '"name":null') } },
    ],
  },
  async (changes) => {
    fs.writeFileSync(file, forged(changes));
    for (const command of [verify, inspect, home, () => which(file, 'dep')]) await outcomeOf(() => command(file));
    const destination = path.join(area, 'deep/down/here');
    const outcome = await outcomeOf(() => extract(file, { destination }));
    for (const name of listTree(area)) {
      assert.match(name, /^deep\/($|down\/($|here\/))/);
      const target = fs.existsSync(path.join(area, name)) && fs.realpathSync(path.join(area, name));
      if (target && !name.endsWith('/')) assert.ok(`${target}/`.startsWith(`${destination}/`), name);
    }
    fs.rmSync(path.join(area, 'deep'), { recursive: true, force: true });
    return outcome;
  },
);
