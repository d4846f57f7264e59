import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from './projects.js';
import { cli } from './running.js';

/** Builds with the command line, and returns its result. */
export function standalone(folder, args = [], options = {}) {
  const { status, stdout, stderr } = cli(['build', folder, '--standalone', '--json', ...args], options);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

let tools;

/** A PATH with the system's programs, but for Node. */
export function pathWithoutNode() {
  if (!tools) {
    tools = tempFolder();
    for (const name of fs.readdirSync('/usr/bin').filter((each) => !/^node(js)?$/.test(each))) {
      fs.symlinkSync(path.join('/usr/bin', name), path.join(tools, name));
    }
  }
  return tools;
}

/** A root file system with these programs in /bin, and the libraries that they and Node need. */
export function rootWithTools(names) {
  const root = tempFolder();
  const copy = (file, to = file) => fs.cpSync(file, path.join(root, to), { dereference: true });
  const programs = names.map((name) => `/bin/${name}`);
  programs.forEach((program) => copy(program));
  const needed = execFileSync('ldd', [...programs, process.execPath], { encoding: 'utf8' });
  for (const library of new Set(needed.match(/\/\S+(?= \(0x)/g))) copy(library);
  return root;
}
