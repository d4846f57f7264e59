// The syntax of bootpack.properties, and its placeholders.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { project, writeFiles } from '../support/projects.js';
import { assertFailure, pack, run } from '../support/running.js';

const archive = await pack(project({ 'index.js': 'console.log(JSON.stringify(process.argv.slice(2)))' }));

const runWith = (lines, env) =>
  run(archive, { cwd: writeFiles({ file: lines.join('\n') }), env: { BOOTPACK_CONFIG: 'file', ...env } });

/** The rule, the file's lines, the arguments that they give, and the environment. */
const RULES = [
  ['a key ends at "=", ":" or a space', ['a=1', 'b : 2', '  c 3', 'loader.args ${a} ${b} ${c}'], ['1', '2', '3']],
  ['the last of two keys wins', ['loader.args=first', 'loader.args=second'], ['second']],
  ['a comment is never continued', ['! one \\', 'loader.args=a \\', '  #b'], ['a', '#b']],
  ['an even run of backslashes continues nothing', ['a=x\\\\', 'loader.args=${a}'], ['x\\']],
  ['escapes are read in keys and values', ['\\u0061=caf\\u00e9\\t\\:\\=', 'loader.args=${a}'], ['café\t:=']],
  ['a Windows path keeps its backslashes', ['a=C:\\temp\\new', 'loader.args=${a}'], ['C:\\temp\\new']],
  ['a default may hold placeholders and braces', ['loader.args=${A:${B:x}} ${C:{"k":1}} ${D:}'], ['x', '{"k":1}', '']],
  ['a default starts at the first colon', ['loader.args=${URL:http://host:80}'], ['http://host:80']],
  ['a name may hold placeholders', ['db.live=one', 'loader.args=${db.${STAGE}}'], ['one'], { STAGE: 'live' }],
  ['the environment wins, by a relaxed name too', ['db.host=a', 'loader.args=${db.host}'], ['b'], { DB_HOST: 'b' }],
  ['a value stays one word', ['loader.args=${A} ${B:c d}'], ['a "b', 'c d'], { A: 'a "b' }],
  ['":-" gives the default, but an empty value counts', ['loader.args=${A:-x} <${B:-x}>'], ['x', '<>'], { B: '' }],
  ["an app's own templates pass", ['loader.args=${user.name} $${A}'], ['${user.name}', '${A}']],
];

for (const [rule, lines, args, env] of RULES) {
  test(`properties: ${rule}`, () => {
    assert.deepEqual(runWith(lines, env), { status: 0, stdout: `${JSON.stringify(args)}\n`, stderr: '' });
  });
}

test('properties: placeholders that lead in a circle are refused', () => {
  assertFailure(runWith(['a=${b}', 'b=${a}', 'loader.args=${a}']), 'BOOTPACK_BAD_CONFIG', /a -> b -> a/);
});
