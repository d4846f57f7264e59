import fs from 'node:fs';
import path from 'node:path';
import { copyInstalled, REPOSITORY } from './installs.js';
import { executable, link, tempFolder, writeFiles } from './projects.js';

const CORPUS = path.join(REPOSITORY, 'fixtures', 'parity');
const read = (...names) => fs.readFileSync(path.join(CORPUS, ...names), 'utf8');

/** Those that hand a packed path to the operating system or to native code. */
const MAY_UNPACK = read('may-unpack.txt').split('\n');

function contentOf(heading, body) {
  const [, name, target, kind] = /^(.+?)(?: -> (.+)| \((exec|base64)\))?$/.exec(heading);
  if (target) return [name, link(target)];
  return [name, kind === 'exec' ? executable(body) : Buffer.from(body, kind ?? 'utf8')];
}

function layOutCase(text) {
  const [, ...sections] = text.split(/^-- (.+) --\n/m);
  const files = sections.flatMap((heading, i) => (i % 2 === 0 ? [contentOf(heading, sections[i + 1])] : []));
  const probes = ['probe.cjs', 'probe.mjs'].filter((name) => text.includes(name)).map((name) => [name, read(name)]);
  return writeFiles(Object.fromEntries([...files, ...probes]));
}

export const CASES = fs.readdirSync(path.join(CORPUS, 'cases')).map((file) => {
  const name = path.basename(file, '.txt');
  return { name, mayUnpack: MAY_UNPACK.includes(name), layOut: () => layOutCase(read('cases', file)) };
});

export const APPS = fs.readdirSync(path.join(CORPUS, 'apps')).map((name) => {
  return {
    name,
    mayUnpack: MAY_UNPACK.includes(name),
    layOut: () => copyInstalled(path.join(CORPUS, 'apps', name), tempFolder()),
  };
});

export const layOutApp = (name) => APPS.find((app) => app.name === name).layOut();

export const mainOf = (project) =>
  path.join(
    project,
    JSON.parse(fs.readFileSync(path.join(project, 'package.json'), 'utf8').replace(/^\uFEFF/, '')).main,
  );
