// What becomes of a home's files under races, kills and new releases.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { faultAt } from '../support/disk-faults.js';
import { deploy, EVALUATOR, packService } from '../support/homes.js';
import { installed } from '../support/installs.js';
import { copyOf, filesIn, project, tempFolder, writeFiles } from '../support/projects.js';
import { pack, run, start, testOnEachNode } from '../support/running.js';
import { asNobody } from '../support/system.js';

const releaseOf = (version, files = {}, json = {}) => {
  const names = ['untouched', 'appended', 'edited', 'opened', 'removed'];
  const data = Object.fromEntries(names.map((name) => [`data/${name}`, `${name} ${version}`]));
  return packService({ ...data, 'data/constant': 'constant', ...files }, { version, ...json });
};
const [first, second] = [
  await releaseOf('1', { 'routes/old/index.js': '' }),
  await releaseOf('2', { 'routes/new.js': '' }),
];
const DATA = "Object.fromEntries(fs.readdirSync('data').map((name) => [name, read('data/' + name)]))";

test('the next release replaces the copies that nobody changed, and nothing else', () => {
  for (const isRestored of [false, true]) {
    const home = deploy(first);
    home.ask(`sh('true', { cwd: __dirname }), fs.appendFileSync('data/appended', '!'), fs.openSync('data/opened', 'r+'),
      fs.writeFileSync('data/own', 'own'), fs.unlinkSync('data/removed'), fs.unlinkSync('data/constant')`);
    fs.writeFileSync(home.at('data/edited'), 'by a person');
    // A plain copy, as from a backup, loses every time.
    if (isRestored) for (const name of filesIn(home.folder)) fs.utimesSync(home.at(name), 1e9, 1e9);
    const kept = { appended: 'appended 1!', edited: 'by a person', opened: 'opened 1', own: 'own' };
    const expected = (version) => ({ ...kept, untouched: `untouched ${version}` });
    const hidden = /changes data\/appended, data\/edited, data\/opened, but .*BOOTPACK_RELEASE_HIDDEN/;
    assert.deepEqual(home.ask(DATA), expected(1));
    // What the app removed stays away until a release changes it.
    assert.deepEqual(home.release(second).askWarned(hidden, DATA), { ...expected(2), removed: 'removed 2' });
    assert.deepEqual(home.ask("fs.readdirSync('routes')"), ['new.js']);
    assert.equal(fs.readFileSync(home.at('data/untouched'), 'utf8'), 'untouched 2');
    assert.deepEqual(home.release(first).askWarned(/changes data\/appended, data\/edited, but/, DATA), expected(1));
  }
});

testOnEachNode(
  'a release that arrives under a running one leaves each its own files, and loses no write',
  async (node, t) => {
    const home = deploy(first);
    const old = await home.keepRunning(t, { node });
    await old.ask("sh('cat data/untouched'), globalThis.log = fs.openSync('data/opened', 'a')");
    const arrival = run(home.release(second).archive, { ...home.place, node, args: ["read('data/untouched')"] });
    assert.equal(JSON.parse(arrival.stdout), 'untouched 2');
    assert.match(arrival.stderr, /^warning: this release changes data\/opened, .*BOOTPACK_RELEASE_HIDDEN/);
    const inChild =
      "cp.execFileSync(process.execPath, [__filename, 'read(`data/untouched`)'], { encoding: 'utf8' }).trim()";
    assert.deepEqual(
      await old.ask(`[fs.writeSync(log, '!'), read('data/untouched'), require('./package.json').version, ${inChild}]`),
      [1, 'untouched 1', '1', '"untouched 1"'],
    );
    // An app that restarts itself gets the new release, not a mount of its own.
    assert.equal(await old.ask('sh(`node app.bootpack.zip \'require("./package.json").version\' 2>/dev/null`)'), '"2"');
    old.child.kill();
    await old.ended;
    assert.deepEqual(home.ask("[read('data/opened'), sh('cat data/untouched')]", { node }), [
      'opened 1!',
      'untouched 2',
    ]);
  },
);

const SET_ASIDE = /^warning: set aside in .*BOOTPACK_SET_ASIDE\]\n$/;
const withOutput = (page) => packService({ '.next/required-server-files.json': {}, '.next/server/page.html': page });

test('the next release sets aside what a framework has rendered, in the output that the one before then keeps out of', async (t) => {
  const home = deploy(await withOutput('one'));
  const old = await home.keepRunning(t);
  const write =
    "['page.html', 'more.html'].map((name) => codeOf(() => fs.writeFileSync('.next/server/' + name, 'rendered')))";
  const look = "[read('.next/server/page.html'), fs.readdirSync('.next/server')]";
  assert.deepEqual(
    [await old.ask(write), home.ask(look)],
    [
      ['done', 'done'],
      ['rendered', ['more.html', 'page.html']],
    ],
  );
  assert.deepEqual(home.release(await withOutput('two')).askWarned(SET_ASIDE, look), ['two', ['page.html']]);
  assert.deepEqual(filesIn(home.at('.bootpack/set-aside')), ['.next/server/more.html', '.next/server/page.html']);
  home.ask(write);
  assert.deepEqual(
    [await old.ask(write), await old.ask(look)],
    [
      ['EROFS', 'EROFS'],
      ['one', ['page.html']],
    ],
  );
});

test('what a folder held before it became a home is never cleared as build output', async () => {
  const archive = await withOutput('packed');
  const [stranger, installation] = [{}, { 'package.json': {} }].map((more) =>
    writeFiles({ '.next/server/page.html': 'theirs', ...more }),
  );
  for (const BOOTPACK_HOME of [stranger, installation]) {
    const { stdout, stderr } = run(archive, { env: { BOOTPACK_HOME }, args: ["read('.next/server/page.html')"] });
    const kept = filesIn(BOOTPACK_HOME).filter((name) => name.endsWith('page.html'));
    assert.deepEqual([JSON.parse(stdout), kept.length], ['packed', 1]);
    assert.equal(SET_ASIDE.test(stderr), BOOTPACK_HOME === stranger);
  }
});

testOnEachNode(
  'processes that start at once in one home, and append to one packed file, lose nothing',
  async (node, t) => {
    const filler = 'x'.repeat(2 << 20);
    const home = deploy(await packService({ 'data/log': filler }));
    const apps = Array.from({ length: 12 }, (_, i) =>
      start(t, home.archive, { ...home.place, node, direct: true, args: [`fs.appendFileSync('data/log', ',${i}')`] }),
    );
    for (const app of apps) assert.deepEqual(await app.ended, { status: 0, stderr: '' });
    const [head, ...marks] = fs.readFileSync(home.at('data/log'), 'utf8').split(',');
    assert.deepEqual([head === filler, marks.map(Number).sort((a, b) => a - b)], [true, [...apps.keys()]]);
  },
);

test('one process sees at once what another writes and removes', async (t) => {
  const home = deploy(first);
  const [one, other] = [await home.keepRunning(t), await home.keepRunning(t)];
  const look = "['data/edited', 'data/removed'].map((file) => codeOf(() => read(file)))";
  assert.deepEqual(await other.ask(look), ['edited 1', 'removed 1']);
  await one.ask("fs.writeFileSync('data/edited', 'new'), fs.unlinkSync('data/removed')");
  assert.deepEqual(await other.ask(look), ['new', 'ENOENT']);
});

test('SIGKILL while a file is copied out leaves the packed one, and a later run clears the draft', async () => {
  const home = deploy(await packService({ 'data/file': 'packed' }));
  const append = "fs.appendFileSync('data/file', '!'), read('data/file')";
  const drafts = () => filesIn(home.folder).filter((name) => name.includes('/drafts/'));
  home.ask('0');
  const killed = run(home.archive, { ...home.place, ...faultAt('kill', /^utimes .*drafts/), args: [append] });
  assert.deepEqual([killed.status, drafts().length, fs.existsSync(home.at('data/file'))], ['SIGKILL', 1, false]);
  assert.equal(home.ask("read('data/file')"), 'packed');
  const later = path.join(
    writeFiles({ 'later.cjs': 'const { now } = Date; Date.now = () => now() + 2000' }),
    'later.cjs',
  );
  assert.deepEqual([home.ask(append, { flags: ['--require', later] }), drafts()], ['packed!', []]);
});

const libsql = installed({ libsql: '0.5' });

/** A service with a SQLite addon, and a database in each journal mode. The last has rows that are only in its log. */
async function withDatabases(row) {
  const query = `
    const open = (name) => new (require('libsql'))(__dirname + '/' + name);
    const rows = (name) => open(name).prepare('select * from t').all().map(({ n }) => n).join();
    const add = (name) => codeOf(() => void open(name).exec("create table if not exists t (n); insert into t values ('added')"));`;
  const folder = project({ 'index.js': query + EVALUATOR, node_modules: copyOf(libsql), 'db/': '', 'empty/': '' });
  const fill = (name, mode, end) =>
    `{ const db = open('db/${name}'); db.exec("pragma journal_mode=${mode}; create table t (n); insert into t values ('${row}')"); ${end}; }`;
  run(path.join(folder, 'index.js'), {
    args: [fill('plain', 'delete', '') + fill('wal.db', 'wal', "db.exec('pragma wal_checkpoint(truncate)')")],
  });
  run(path.join(folder, 'index.js'), { args: [fill('open.db', 'wal', "process.kill(process.pid, 'SIGKILL')")] });
  assert.ok(fs.statSync(path.join(folder, 'db/open.db-wal')).size > 0);
  return pack(folder);
}
const [shipped, reshipped] = [await withDatabases('one'), await withDatabases('two')];
const NAMES = "['db/plain', 'db/wal.db', 'db/open.db']";

testOnEachNode(
  'an addon finds shipped databases and packed folders, and its rows outlive the cache and the release',
  (node) => {
    const home = deploy(shipped);
    assert.deepEqual(home.ask(`[${NAMES}.map(rows), ${NAMES}.map(add), add('empty/new.db')].flat()`, { node }), [
      'one',
      'one',
      'one',
      'done',
      'done',
      'done',
      'done',
    ]);
    const look = `[...${NAMES}, 'empty/new.db'].map(rows)`;
    const expected = ['one,added', 'one,added', 'one,added', 'added'];
    assert.deepEqual(home.ask(look, { node, home: tempFolder() }), expected);
    assert.deepEqual(
      home.release(reshipped).askWarned(/db\/open\.db, db\/plain, db\/wal\.db, but/, look, { node }),
      expected,
    );
  },
);

test('a shipped database that was only read is replaced by the next release, and one with rows in its log is not', () => {
  const home = deploy(shipped);
  run(home.archive, {
    ...home.place,
    args: ["rows('db/plain'), add('db/wal.db'), process.kill(process.pid, 'SIGKILL')"],
  });
  assert.deepEqual(home.release(reshipped).askWarned(/changes db\/wal\.db, but/, `${NAMES}.map(rows)`), [
    'two',
    'one,added',
    'two',
  ]);
});

test('a database that a running release may have open waits for that one to stop', async (t) => {
  const home = deploy(shipped);
  const old = await home.keepRunning(t);
  await old.ask("void (globalThis.db = open('db/open.db')).prepare('select * from t').all()");
  assert.equal(
    home.release(reshipped).askWarned(/db\/open\.db is not replaced.*FILE_IN_USE/, "rows('db/plain')"),
    'two',
  );
  await old.ask(`void db.exec("insert into t values ('added')")`);
  old.child.kill('SIGKILL');
  await old.ended;
  assert.equal(home.ask("rows('db/open.db')"), 'one,added');
});

test('a database stays when a release no longer packs it, and a journal that has lost its own is set aside', async () => {
  const home = deploy(shipped);
  home.ask("rows('db/plain')");
  writeFiles({ 'db/wal.db-wal': 'rows of a deleted database' }, home.folder);
  fs.rmSync(home.at('db/wal.db'));
  assert.equal(home.askWarned(/set aside in .*: db\/wal\.db-wal/, "rows('db/wal.db')"), 'one');
  assert.deepEqual(home.release(first).ask("['db/plain', 'db/open.db-wal'].map(fs.existsSync)"), [true, true]);
});

test('without a home, an addon reads shipped databases, and no write is accepted in silence', asNobody.options, () => {
  const { archive } = deploy(shipped, writeFiles({ 'notes.txt': '' }));
  for (const uid of [0, asNobody.uid]) {
    const home = tempFolder();
    fs.chownSync(home, uid, uid);
    const ask = (code) => run(archive, { uid, home, args: [code] });
    const { stdout, stderr } = ask(`[${NAMES}.map(rows), ${NAMES}.map(add)]`);
    assert.deepEqual([JSON.parse(stdout)[0], stderr], [['one', 'one', 'one'], '']);
    for (const code of JSON.parse(stdout)[1]) assert.match(code, /^SQLITE_(READONLY|CANTOPEN)/);
    // A new file is reported. In a database's folder only root can make one.
    for (const [write, isMade] of [
      ["add('new.db')", true],
      ["codeOf(() => sh(`cp /etc/passwd ${__dirname}/db/copy 2>/dev/null`) || 'done')", uid === 0],
    ]) {
      const result = ask(write);
      if (isMade) assert.match(result.stderr, /into the cache.*BOOTPACK_WRITE_IN_CACHE.*\n.*BOOTPACK_HOME/);
      else assert.notEqual(JSON.parse(result.stdout), 'done');
    }
  }
});

testOnEachNode('node:sqlite writes in a home, and without one only reads', (node, t) => {
  if (node.major < 22) return t.diagnostic('Node 20 has no node:sqlite');
  const code = `['db/open.db', 'empty/new.db', ':memory:'].map((name) => codeOf(() => {
    process.chdir(__dirname);
    const db = new (require('node:sqlite').DatabaseSync)(name);
    if (name.startsWith('db')) db.prepare('select * from t').get();
    db.exec("create table if not exists t (n); insert into t values ('added')");
    return db.prepare('select count(*) as n from t').get().n;
  }))`;
  const env = { NODE_NO_WARNINGS: '1' };
  assert.deepEqual(deploy(shipped).ask(code, { node, env }), [2, 1, 1]);
  assert.deepEqual(deploy(shipped).ask(code, { node, env: { ...env, BOOTPACK_HOME: 'false' } }), [
    'ERR_SQLITE_ERROR',
    'EROFS',
    1,
  ]);
});
