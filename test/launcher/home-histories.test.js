// Random histories of a home, against a plain folder that is updated by the table in docs/services.md.
// TEST_HISTORIES and FUZZ_SEED make this a long run.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { faultAt } from '../support/disk-faults.js';
import { deploy } from '../support/homes.js';
import { filesIn, seeded, tempFolder, writeFiles } from '../support/projects.js';
import { run } from '../support/running.js';
import { FIRST_FORM, LOOK, packShop, shopData } from '../support/shop.js';

const [HISTORIES, FIRST_SEED] = [Number(process.env.TEST_HISTORIES ?? 8), Number(process.env.FUZZ_SEED ?? 1)];
const STEPS = 14;
const ARCHIVES = [FIRST_FORM, await packShop(1), await packShop(2), await packShop(3)];
const NAMES = [
  ...new Set([0, 1, 2, 3].flatMap((version) => Object.keys(shopData(version)))),
  ...['data/new.txt', 'data/only-1/new.txt', 'data/deep/er/new.txt', 'build/client/uploads/a.jpg', 'top-new.txt'],
];
const isBuilt = (name) => /^build\/(page\.html|client\/same\.css)$/.test(name);
const textOf = (file) => fs.readFileSync(file, 'utf8');

/** The project under plain node, with an operator who releases by hand. */
class PlainFolder {
  folder = tempFolder();
  /** Paths that the app or the operator has written. */
  own = new Set();
  /** Packed texts that the app has removed, each with its path. */
  removed = new Set();
  /** Texts that a release has had to move out of the way. */
  displaced = [];

  constructor(version) {
    this.packed = shopData(version);
    writeFiles(this.packed, this.folder);
  }

  at = (name) => path.join(this.folder, name);
  names = () => filesIn(this.folder);
  look = () => Object.fromEntries(this.names().map((name) => [name, textOf(this.at(name))]));

  write(name, text) {
    writeFiles({ [name]: text }, this.folder);
    this.own.add(name);
  }

  /** Leaves what the archive has at a path. */
  uncover(name) {
    fs.rmSync(this.at(name), { force: true });
    this.own.delete(name);
    const text = this.packed[name];
    if (text !== undefined && !this.removed.has(`${name} ${text}`)) writeFiles({ [name]: text }, this.folder);
  }

  remove(name) {
    if (name in this.packed) this.removed.add(`${name} ${this.packed[name]}`);
    this.uncover(name);
  }

  displace(name) {
    if (this.own.has(name)) this.displaced.push(textOf(this.at(name)));
    this.uncover(name);
  }

  release(version) {
    const names = Object.keys({ ...this.packed, ...shopData(version) });
    this.packed = shopData(version);
    for (const name of names) if (isBuilt(name) || !this.own.has(name)) this.displace(name);
  }
}

/** `hasFirstForm`: it rolls back to a released archive too, and so keeps to what that one does rightly. */
function play(seed, hasFirstForm) {
  const { below, pick } = seeded(seed);
  const versions = hasFirstForm ? [0, 0, 1, 2] : [1, 2, 3];
  const names = NAMES.filter((name) => !hasFirstForm || !(isBuilt(name) || name.endsWith('.db')));
  let version = hasFirstForm ? 0 : pick(versions);
  let [home, env, count] = [deploy(ARCHIVES[version]), {}, 0];
  const plain = new PlainFolder(version);
  const outside = writeFiles({ 'theirs.txt': 'behind a link' });
  const fresh = () => `text ${count++}`;
  const existing = () =>
    pick(plain.names().filter((name) => !name.includes('/linked/') && (!hasFirstForm || names.includes(name))));
  const ensure = (name) => `fs.mkdirSync('${path.dirname(name)}', { recursive: true })`;

  // Each changes the plain folder, and either the home or, by the code that it returns, has the app do so.
  const byApp = {
    write(name = pick(names), text = fresh()) {
      plain.write(name, text);
      return `${ensure(name)}, fs.writeFileSync('${name}', '${text}')`;
    },
    append(name = existing(), text = fresh()) {
      plain.write(name, textOf(plain.at(name)) + text);
      return `fs.appendFileSync('${name}', '${text}')`;
    },
    remove(name = existing()) {
      // Unpacked, the released archive misses some removals.
      if (version === 0 && env.BOOTPACK_MODE) return '0';
      plain.remove(name);
      return `fs.unlinkSync('${name}')`;
    },
    copyOut: () => "sh('true', { cwd: '.' })",
  };
  const byTodaysApp = {
    open(name = existing()) {
      plain.own.add(name);
      return `fs.closeSync(fs.openSync('${name}', 'r+'))`;
    },
    rename(from = existing(), to = pick(names.filter((name) => name !== from))) {
      const text = textOf(plain.at(from));
      plain.remove(from);
      plain.write(to, `${text} moved`);
      return `${ensure(to)}, fs.renameSync('${from}', '${to}'), fs.appendFileSync('${to}', ' moved')`;
    },
    removeByChild(name = existing()) {
      plain.remove(name);
      return `sh('rm ${name}')`;
    },
  };
  const byOperator = {
    release() {
      const next = pick(versions.filter((each) => each !== version));
      plain.release((version = next));
      home.release(ARCHIVES[next]);
    },
    restore() {
      const folder = tempFolder();
      fs.cpSync(home.folder, folder, { recursive: true, verbatimSymlinks: true, preserveTimestamps: hasFirstForm });
      fs.rmSync(home.folder, { recursive: true });
      home = deploy(ARCHIVES[version], folder);
    },
    switchMode: () => void (env = env.BOOTPACK_MODE ? {} : { BOOTPACK_MODE: 'unpacked' }),
    link(name = `${pick(['build', 'build/client', 'data'])}/linked`) {
      if (fs.existsSync(plain.at(name))) return;
      fs.mkdirSync(path.dirname(home.at(name)), { recursive: true });
      fs.symlinkSync(outside, home.at(name));
      plain.write(`${name}/theirs.txt`, 'behind a link');
    },
  };
  const byTodaysOperator = {
    editWithTimeKept(name = pick(names)) {
      const stats = fs.statSync(home.at(name), { throwIfNoEntry: false });
      // Of the same size too, where that leaves room to tell it from others.
      const text = stats?.size > 5 ? `e${count++}`.padEnd(stats.size, '.') : fresh();
      writeFiles({ [name]: text }, home.folder);
      if (stats) fs.utimesSync(home.at(name), stats.atime, stats.mtime);
      plain.write(name, text);
    },
    deleteByHand(name = pick(names)) {
      fs.rmSync(home.at(name), { force: true });
      plain.uncover(name);
    },
    kill() {
      const attempted = pick(versions.filter((each) => each !== version));
      const fault = faultAt(pick(['kill', 'full']), below(env.BOOTPACK_MODE ? 110 : 70), env);
      run(home.release(ARCHIVES[attempted]).archive, { ...home.place, ...fault, args: ['0'] });
      const next = pick(versions);
      home.release(ARCHIVES[next]);
      if (next !== version) return plain.release((version = next));
      // The attempt may have got as far as the build output.
      const seen = home.askAloud(LOOK, { env }).answer;
      for (const name of NAMES.filter(isBuilt)) if (seen[name] !== plain.look()[name]) plain.displace(name);
    },
  };

  const log = [];
  home.ask('0');
  for (let step = 0; step < STEPS; step++) {
    const actions = Object.entries({
      ...byApp,
      ...byOperator,
      releaseAgain: byOperator.release,
      ...(!hasFirstForm && { ...byTodaysApp, ...byTodaysOperator }),
    });
    const [name, action] = pick(plain.names().length > 4 ? actions : actions.slice(0, 1));
    const code = action() ?? '0';
    log.push(`${name} ${code} (version ${version}${env.BOOTPACK_MODE ? ', unpacked' : ''})`);
    try {
      const { answer, warnings } = home.askAloud(`${code}, ${LOOK}`, { env });
      assert.deepEqual(answer, plain.look());
      assert.deepEqual(
        warnings.filter((each) => !/^(SET_ASIDE|RELEASE_HIDDEN)$/.test(each)),
        [],
      );
    } catch (error) {
      assert.fail(`seed ${seed}:\n${log.join('\n')}\n${error.message}`);
    }
  }
  const aside = fs.existsSync(home.at('.bootpack/set-aside')) ? filesIn(home.at('.bootpack/set-aside')) : [];
  const kept = aside.map((name) => textOf(home.at(`.bootpack/set-aside/${name}`)));
  const isPacked = (text) => /^(page \d|same)$/.test(text);
  assert.deepEqual(
    { seed, lost: plain.displaced.filter((text) => !kept.includes(text) && !isPacked(text)) },
    { seed, lost: [] },
  );
  assert.deepEqual(filesIn(outside), ['theirs.txt']);
  for (const folder of [home.folder, home.place.home, plain.folder]) fs.rmSync(folder, { recursive: true });
}

test('in random histories the app sees what it would in a plain folder, and nothing that was written is ever gone', () => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + HISTORIES; seed++) play(seed, seed % 4 === 0);
});
