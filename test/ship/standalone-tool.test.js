// A standalone tool, as it is installed: by a copy or a link on PATH.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { EVALUATOR } from '../support/homes.js';
import { executable, project, tempFolder, writeFiles } from '../support/projects.js';
import { output } from '../support/running.js';
import { pathWithoutNode, standalone } from '../support/standalone.js';

const files = {
  'cli.js': EVALUATOR,
  'other.mjs': `import { realpathSync } from 'node:fs';
    console.log(JSON.stringify(['other', process.argv[1], realpathSync(process.argv[1]) === import.meta.filename]));`,
  'child.js': 'console.log(process.execPath);',
};
const built = standalone(project(files, { name: 'tool', bin: { tool: 'cli.js', other: 'other.mjs' } })).output;
const home = tempFolder();

function copyAs(name) {
  const copy = path.join(tempFolder(), name);
  fs.linkSync(built, copy);
  return copy;
}

const ask = (program, code, env) =>
  JSON.parse(output(program, { direct: true, home, args: [code], env: { PATH: pathWithoutNode(), ...env } }));

for (const BOOTPACK_MODE of ['', 'unpacked']) {
  test(`a copy knows its name, and runs the bin that it is named after ${BOOTPACK_MODE}`, () => {
    const seen = `Promise.all([fs.realpathSync, fs.realpathSync.native, fs.promises.realpath, require.resolve]
      .map((real) => real(process.argv[1]))).then((all) => [process.argv[1], all.every((each) => each === __filename),
      fs.statSync(process.argv[1]).size, fs.realpathSync(process.bootpack.archive)])`;
    for (const copy of [copyAs('tool'), copyAs('tool-linux-x64')]) {
      assert.deepEqual(ask(copy, seen, { BOOTPACK_MODE }), [copy, true, fs.statSync(built).size, copy]);
    }
    const other = copyAs('other');
    assert.deepEqual(ask(other, '', { BOOTPACK_MODE }), ['other', other, true]);
  });
}

test('its path starts it again, and the new release once it has replaced itself', () => {
  const code = (target) => `(() => {
    const again = () => String(cp.execFileSync(process.argv[1], ['1'])).trim();
    const before = again();
    fs.writeFileSync(${target} + '.new', '#!/bin/sh\\necho new', { mode: 0o755 });
    fs.renameSync(${target} + '.new', ${target});
    return [before, again()];
  })()`;
  assert.deepEqual(ask(copyAs('tool'), code('process.argv[1]')), ['1', 'new']);
  const link = path.join(tempFolder(), 'tool');
  fs.symlinkSync(copyAs('tool-1.0'), link);
  assert.deepEqual(ask(link, code('process.bootpack.archive')), ['1', 'new']);
});

test("its user's commands get the user's Node, if there is one, and its own children the included one", () => {
  const users = writeFiles({ node: executable('#!/bin/sh\necho users') });
  const code = `[sh('node -p process.execPath'), sh('node ' + __dirname + '/child.js'),
    String(cp.execFileSync('node', [__dirname + '/child.js'])).trim()].map((node) => node === process.execPath || node)`;
  assert.deepEqual(ask(built, code, { PATH: `${users}:${pathWithoutNode()}` }), ['users', true, true]);
  assert.deepEqual(ask(built, code), [true, true, true]);
});

test('a service that has the name of a bin still starts as the service', () => {
  const json = { name: 'tool', bin: 'other.mjs', bootpack: { startModule: 'cli.js' } };
  assert.equal(ask(standalone(project(files, json)).output, 'process.argv[1] === __filename'), true);
});
