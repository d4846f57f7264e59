import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'boot-pack-test-')));
// Some tests run archives as another user.
fs.chmodSync(root, 0o755);
process.on('exit', () => process.env.TEST_KEEP || fs.rmSync(root, { recursive: true, force: true }));

let made = 0;

/** A new folder that lasts until the test file ends. */
export function tempFolder() {
  const folder = path.join(root, String(made++));
  fs.mkdirSync(folder);
  return folder;
}

class Special {
  constructor(create) {
    this.create = create;
  }
}

export const link = (target) => new Special((file) => fs.symlinkSync(target, file));
export const executable = (content) => new Special((file) => fs.writeFileSync(file, content, { mode: 0o755 }));
export const copyOf = (source) =>
  new Special((file) => fs.cpSync(source, file, { recursive: true, verbatimSymlinks: true }));

/** Writes files by name: text, bytes, an object as JSON, or one of the three kinds above. A name that ends in "/" is a folder. */
export function writeFiles(files, folder = tempFolder()) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    fs.mkdirSync(name.endsWith('/') ? file : path.dirname(file), { recursive: true });
    if (content instanceof Special) content.create(file);
    else if (!name.endsWith('/')) {
      fs.writeFileSync(
        file,
        typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
      );
    }
  }
  return folder;
}

/** Writes over a read-only file, as only its owner or an accident could. */
export function overwrite(file, content) {
  const { mode } = fs.statSync(file);
  fs.chmodSync(file, 0o600);
  fs.writeFileSync(file, content);
  fs.chmodSync(file, mode);
}

/** A project named "app" with the given fields in its package.json. */
export const project = (files, json = {}) =>
  writeFiles({ 'package.json': { name: 'app', version: '1.0.0', ...json }, ...files });

/** The files of a package in node_modules, to spread into a project's. It exports its name and version. */
export function dependency(place, json = {}, files = {}) {
  const manifest = { name: place.replace(/.*node_modules\//, ''), version: '1.0.0', ...json };
  const all = {
    'package.json': manifest,
    'index.js': `module.exports = '${manifest.name}@${manifest.version}';`,
    ...files,
  };
  return Object.fromEntries(Object.entries(all).map(([name, content]) => [`node_modules/${place}/${name}`, content]));
}

/** Every file, link and folder below a folder, without following links. */
export function listTree(folder, prefix = '') {
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const name = prefix + entry.name;
      return entry.isDirectory() ? [`${name}/`, ...listTree(path.join(folder, entry.name), `${name}/`)] : [name];
    })
    .sort();
}

export const filesIn = (folder) => listTree(folder).filter((name) => !name.endsWith('/'));

/** What is in a tree, for comparing it with another. */
export function snapshot(folder) {
  const describe = (file) => {
    const stats = fs.lstatSync(file);
    return stats.isSymbolicLink()
      ? `-> ${fs.readlinkSync(file)}`
      : stats.isFile() && `${stats.mode & 0o100} ${fs.readFileSync(file, 'base64')}`;
  };
  return Object.fromEntries(listTree(folder).map((name) => [name, describe(path.join(folder, name))]));
}

/** A small seeded generator (mulberry32), so that a failure can be had again. */
export function seeded(seed) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (mixed ^ (mixed >>> 14)) >>> 0;
  };
  const below = (limit) => next() % limit;
  return {
    below,
    pick: (items) => items[below(items.length)],
    bytes: (length) => Buffer.from(Uint8Array.from({ length }, next)),
  };
}
