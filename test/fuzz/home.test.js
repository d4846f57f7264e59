// The records of a home, changed between two releases. Each round is a real start.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { home } from '../../dist/index.cjs';
import { applyEdits, applyJsonEdits, byteEdits, fuzz, jsonEdits } from '../support/fuzz.js';
import { deploy } from '../support/homes.js';
import { filesIn, snapshot, tempFolder, writeFiles } from '../support/projects.js';
import { run } from '../support/running.js';
import { packShop, shopData } from '../support/shop.js';

const OWN = { 'data/upload.txt': 'uploaded', 'data/constant.txt': 'edited', 'build/client/upload.txt': 'uploaded too' };
const lived = deploy(await packShop(1));
lived.ask(`sh('ls data build top.txt'), fs.rmSync('data/alternates.txt'), Object.entries(${JSON.stringify(OWN)}).forEach((each) => fs.writeFileSync(...each))`); // prettier-ignore
// The second has the project at another place in its tree, so that the data is carried over.
const next = [await packShop(2), await packShop(2, { place: 'apps/shop' })];
const records = filesIn(lived.at('.bootpack')).filter((name) => /(\.json|placed)$|^claimed|removed\//.test(name));
const asJson = records.filter((name) => /(\.json|placed)$/.test(name));

// These have the very bytes of the home's copies, so a record that names one would find it untouched.
const outside = Object.fromEntries(Object.entries(shopData(1)).map(([name, text]) => [`outside/${name}`, text]));
const PATHS = ['..', '../outside', ...Object.keys(outside).map((name) => `../${name}`), ...Object.keys(OWN)];
const WORDS = [...PATHS, '.', '/', 'data', 'a\0', 'folder', 'database', 'lasting', 'writing', 'use', 'prints'];

const changes = fc.oneof(fc.record({ pick: fc.noBias(fc.nat()), bytes: byteEdits() }), {
  weight: 4,
  arbitrary: fc.record({ pick: fc.noBias(fc.nat()), line: fc.noBias(fc.nat()), json: jsonEdits(WORDS) }),
});

function change(folder, { pick, line, bytes, json, record, text }) {
  if (record) return writeFiles({ [records.find((name) => name.endsWith(record))]: text }, `${folder}/.bootpack`);
  const names = json ? asJson : records;
  const file = path.join(folder, '.bootpack', names[pick % names.length]);
  if (bytes) return fs.writeFileSync(file, applyEdits(fs.readFileSync(file), bytes));
  const lines = fs
    .readFileSync(lived.at(path.relative(folder, file)), 'utf8')
    .split('\n')
    .filter(Boolean);
  fs.writeFileSync(file, lines.with(line % lines.length, applyJsonEdits(lines[line % lines.length], json)).join('\n'));
}

const printOf = (text) => `file ${text.length} ${crc32(text)}`;
const finds = [
  ['placed', { prints: {} }],
  ['placed', { prints: { 'top.txt': null } }],
  ['placed', { prints: { '../outside/top.txt': printOf('top 1') } }],
  ['placed', { prints: { 'top.txt': printOf('top 1'), 'data/upload.txt': '' } }],
  ['packed.json', { role: '' }],
  ['layout.json', { project: '../outside', links: 0 }],
  ['layout.json', { project: 'data/upload.txt', places: [], links: [], movedOutputs: [] }],
].map(([record, value]) => [0, [{ record, text: JSON.stringify(value) }]]);

fuzz(
  "whatever its records say, a release starts in a home, keeps the app's files, and touches nothing outside",
  {
    inputs: fc.tuple(fc.nat(1), fc.array(changes, { minLength: 1, maxLength: 3 })),
    rounds: 12,
    finds,
    outcomes: ['started'],
  },
  async ([release, edits]) => {
    const area = writeFiles(outside);
    const [folder, cache] = [path.join(area, 'home'), tempFolder()];
    const before = snapshot(area);
    fs.cpSync(lived.folder, folder, { recursive: true, verbatimSymlinks: true });
    for (const edit of edits) change(folder, edit);
    const { archive } = deploy(next[release], folder);
    assert.equal((await home(archive)).home, folder);
    const { status, stdout, stderr } = run(archive, { cwd: folder, home: cache, args: ["require('dep')"] });
    assert.deepEqual([status, stdout], [0, '"dep@2.0.0"\n'], stderr);

    // A file that was set aside is not lost.
    const texts = Object.values(snapshot(folder));
    for (const text of Object.values(OWN)) assert.ok(texts.includes(`0 ${btoa(text)}`), `"${text}" is gone`);
    execFileSync('chmod', ['-R', 'u+w', cache]);
    for (const each of [folder, cache]) fs.rmSync(each, { recursive: true });
    assert.deepEqual(snapshot(area), before);
    fs.rmSync(area, { recursive: true });
    return 'started';
  },
);
