// The list of errors and the schema of the settings stay in step with the code.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import Ajv from 'ajv';
import { REPOSITORY } from '../support/installs.js';
import { filesIn } from '../support/projects.js';
import { importSource } from '../support/source.js';

const textOf = (...names) => fs.readFileSync(path.join(REPOSITORY, ...names), 'utf8');

/** Environment variables are spelled as codes are. */
const VARIABLE = /^BOOTPACK_(MAIN|ARGS|PATH|CONFIG|HOME|CHECKING|TRAINING(_FOLDER)?|IN_PLACE|RESTARTED|SUPERVISED)$/;

test('docs/errors.md has each code of the source once, with a cause and a remedy, and no other', () => {
  const source = ['bin', 'src', 'launcher']
    .flatMap((top) => filesIn(path.join(REPOSITORY, top)).map((name) => textOf(top, name)))
    .join();
  const used = new Set(source.match(/(?<=['[])BOOTPACK_[A-Z_]+(?=['\]])/g).filter((name) => !VARIABLE.test(name)));
  const listed = textOf('docs', 'errors.md').match(/(?<=^\| `)BOOTPACK_\w+(?=` \| [^|]+ \| [^|]+ \|$)/gm);
  assert.deepEqual(listed.toSorted(), [...used].sort());
});

const { readSettings } = await importSource('src/settings/settings.ts');
const schema = JSON.parse(textOf('schema.json'));
const isValid = new Ajv({ allowUnionTypes: true }).compile(schema);

function refusalOf(bootpack) {
  try {
    readSettings({ bootpack });
  } catch (error) {
    assert.match(error.code, /_SETTING$/);
    return error;
  }
}

/** Each object of settings: its schema, and how to put a value in its place. */
const SECTIONS = [
  [schema, (value) => value],
  ...['plugin', 'image'].map((name) => [schema.properties[name], (value) => ({ [name]: value })]),
  [schema.definitions.trial.anyOf[1], (value) => ({ train: value, check: value })],
];

test('the schema has the settings that are read, each with a description', () => {
  for (const [{ properties }, place] of SECTIONS) {
    const read = /are (.*)\.$/.exec(refusalOf(place({ unheardOf: 1 })).remedy)[1].split(', ');
    assert.deepEqual(Object.keys(properties).sort(), read.sort());
    assert.ok(Object.values(properties).every(({ description }) => description));
    assert.deepEqual([isValid(place({ unheardOf: 1 })), isValid(place({ '//': 'a comment' }))], [false, true]);
  }
});

const VALUES = [
  ...[true, 0, 5, '', 'text', 'plugin', 'docker', 'parent-first', 'application'],
  ...[[], ['a', 'b'], [3000, 'a'], [{}], ['launcher', { name: 'own', paths: 'a/**' }]],
  ...[{}, { a: 'b' }, { a: 1 }, { 'a b': 'c' }, { seconds: 5 }, { order: 'own', own: { packages: ['a'] } }],
];

test('the schema takes a value just where the build does', () => {
  for (const [{ properties }, place] of SECTIONS) {
    const settings = Object.keys(properties).flatMap((name) => VALUES.map((value) => place({ [name]: value })));
    assert.deepEqual(
      settings.filter((each) => isValid(each) !== !refusalOf(each)),
      [],
    );
  }
});
