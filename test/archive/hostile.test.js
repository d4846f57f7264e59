import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { extract, home, inspect, verify, which } from '../../dist/index.cjs';
import { forge, MANIFEST } from '../support/forge.js';
import { dependency, listTree, project, tempFolder } from '../support/projects.js';
import { READERS } from '../support/readers.js';
import { assertFailure, output, pack } from '../support/running.js';

const readsEverything = `
  const fs = require('fs');
  for (const entry of fs.readdirSync(__dirname, { recursive: true, withFileTypes: true })) {
    if (entry.isFile()) fs.readFileSync(entry.parentPath + '/' + entry.name);
  }
  console.log(require('dep'));`;
const archive = await pack(project({ 'index.js': readsEverything, ...dependency('dep') }));
const outside = path.join(tempFolder(), 'escaped');
const file = (name, more) => ({ name, content: 'evil', ...more });
const zeros = Buffer.alloc(80 << 20);

/** `inData` marks what shows only when the entry is read. */
const HOSTILE = {
  'a name with ".."': { app: [file('BOOT-INF/app/../../../escaped')] },
  'an absolute name': { app: [file(outside)] },
  'a name with a backslash': { app: [file('BOOT-INF/app/..\\..\\escaped')] },
  'a nested name with ".."': { nested: [file('../../../../escaped')] },
  'a nested absolute name': { nested: [file(outside)] },
  'a nested drive letter': { nested: [file('C:/escaped')] },
  'a package mounted outside': { index: ['../escaped\tpackage\tBOOT-INF/lib/dep-1.0.0.zip\t0\t0\t0'] },
  'a link that climbs out': { index: ['out\tlink\t../..'] },
  'an absolute link': { index: [`out\tlink\t${path.dirname(outside)}`] },
  'a link that climbs out through another': { index: ['a/up\tlink\t..', 'out\tlink\ta/up/..'] },
  'a file below a link': { index: ['out\tlink\tnode_modules'], app: [file('BOOT-INF/app/out/escaped')] },
  'a duplicate': { app: [file('BOOT-INF/app/index.js')] },
  'a nested duplicate': { nested: [file('index.js')] },
  'a file that is also a folder': { nested: [file('index.js/below')] },
  'a duplicate in the index': { index: ['twice\tlink\ta', 'twice\tlink\tb'] },
  'overlapping entries': { nested: [file('copy.js', { offset: 0 })] },
  'a stored entry with a false size': { app: [file('BOOT-INF/app/false', { size: 4000 })] },
  'a size that deflate cannot reach': { nested: [file('false', { deflate: true, size: 2 ** 31 })] },
  'a bomb that claims to be small': {
    nested: [{ name: 'bomb', content: zeros, deflate: true, size: 100 }],
    inData: true,
    code: 'BOOTPACK_DAMAGED_ARCHIVE',
  },
  'a bomb in one piece': { nested: [{ name: 'bomb', content: zeros, deflate: true }] },
  'a Start-Module outside': {
    edit: { [MANIFEST]: (text) => text.replace('Start-Module: ', '$&../') },
    code: 'BOOTPACK_DAMAGED_ARCHIVE',
  },
  'a newer format': {
    edit: { [MANIFEST]: (text) => text.replace('Bootpack-Format: 1', 'Bootpack-Format: 2') },
    code: 'BOOTPACK_NEWER_FORMAT',
  },
};

test('a forged archive with nothing hostile in it runs', async () => {
  assert.equal(output(await forge(archive, {}), { direct: true }), 'dep@1.0.0');
});

for (const [name, { code = 'BOOTPACK_UNSAFE_ARCHIVE', inData, ...changes }] of Object.entries(HOSTILE)) {
  test(`${name} is refused by the launcher and by every command`, async () => {
    const forged = await forge(archive, changes);
    const area = tempFolder();
    const destination = path.join(area, 'deep', 'down', 'here');
    for (const reader of [
      'start',
      'tools extract',
      ...(inData ? [] : ['tools info', 'tools list-layers', 'tools home']),
    ]) {
      assertFailure(READERS[reader](forged, { destination }), code, /app\.bootpack\.zip/);
    }
    const commands = [verify, () => extract(forged, { destination, force: true })];
    if (!inData) commands.push(inspect, home, () => which(forged, 'dep'));
    for (const command of commands) await assert.rejects(command(forged), { code });
    assert.deepEqual(
      listTree(area).filter((each) => !inData || !'deep/down/here/'.startsWith(each.slice(0, 15))),
      [],
    );
    assert.equal(fs.existsSync(outside), false);
  });
}
